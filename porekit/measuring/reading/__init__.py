"""From a log and its options to measurements."""
