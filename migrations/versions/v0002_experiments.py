"""Experiments and plug-ins, and the views of curves in physical units.

A migration only adds tables and columns, and defines views. It fills in no rows, because an older
store is read in place, through views that show what it lacks as null. A view's new columns come
after its released ones, and a new view refers to no other new view, whose name may change.
Views use CASE: where DuckDB 2 has stored its function `if`, 1.5 cannot read the view.
"""

import logging

import sqlalchemy as sa
from alembic import op

from porekit.migrations.versions import v0001_first_schema as first

revision = "0002"
down_revision = "0001"

# New settings of a design, and new figures of a network.
DESIGN = "structure:text pore_density lattice_spacing max_segment_length"
STRUCTURE = "extraction:text"
POROMETRY = """bubble_point_radius mean_flow_pore_radius median_radius_by_number
    median_radius_by_volume"""
CURVES = ("radius", "wet_share", "number_share", "volume_share", "rejection")
CURVE_COLUMNS = " ".join(f"curve_{name}:doubles" for name in CURVES)
# How a network's pores are kept, or else how they are known again.
KEEPING = "radius_by_band:doubles content_hash:text without_pores:flag"
# What a study notes of a network: the data sheet that it was made from.
TARGETS = "target_bubble_point_bar target_rating_um"
MADE_AS = "made_thickness_m made_neck_ratio surface_tension_n_per_m contact_angle_rad shape_factor"
EXPERIMENT = """cycles:big size_classes:integer feed_viscosity_pa_s temperature_k blocked_leak
    wash_volume_l_per_m2 layer_count:integer start_id:text"""
RESULT = """time_s filtrate_l_per_m2 mean_flux_lmh first_flux_lmh last_flux_lmh first_pressure_bar
    last_pressure_bar clean_share adsorption_share blocking_share cake_share"""
LAYER = """thickness_um area_ratio neck_ratio turned_over:flag first_band:integer
    clean_resistance_per_m last_resistance_per_m cake_resistance_per_m blocked_share
    porosity_usage"""
FOULANT = """foulant_number:integer volume_fraction concentration_g_per_l density_kg_per_m3
    radius_um radius_spread attachment_m_per_s diffusivity_m2_per_s blocking cake_resistance_per_m2
    compressibility reversible fed_l_per_m2 passed_l_per_m2 adsorbed_l_per_m2
    stopped_inside_l_per_m2 cake_l_per_m2 swept_off_l_per_m2 washed_off_l_per_m2 passed_share
    log_reduction"""
STEP = """step:integer action:text pressure_bar flux_lmh concentration_factor critical_flux_lmh
    recovery duration_s filtrate_l_per_m2 flux_fraction flux_threshold_lmh pressure_limit_bar
    count:big total_time_s total_filtrate_l_per_m2 ended_by:text"""
PLUGIN = "plugin_number:integer plugin:text version:big settings:text"
MEASUREMENT = """drive:text logged:text pressure_bar flux_lmh concentration_factor viscosity_pa_s
    temperature_k area_m2 row_count:big time_s filtrate_l_per_m2 repairs:texts"""
PARAMETER = "model:text parameter:text value low high unit:text"
MOMENT = "run_id:text cycle:integer step:integer time_s"

# A column is a double unless it names another type.
NEW_COLUMNS = {
    "_networks": f"{DESIGN} {STRUCTURE} {POROMETRY} {CURVE_COLUMNS} {KEEPING}",
    "_study_networks": f"{TARGETS} {MADE_AS}",
    "_pores": "whole_pore:integer throat_ratio",
    "_runs": f"{EXPERIMENT} neck_ratio filter_id:text definition:text",
    "_results": f"{RESULT} step_error",
    "_failures": f"{DESIGN} neck_ratio experiment:text",
}
NEW_TABLES = {
    "_renamed_views": "view:text name:text",
    "_pore_triples": "network_key:integer triple:integer sources:big targets:big bands:integer",
    "_run_layers": f"run_id:text layer:integer network_id:text {LAYER}",
    "_run_foulants": f"run_id:text foulant:text {FOULANT}",
    "_run_steps": f"run_id:text {STEP}",
    "_run_plugins": f"run_id:text {PLUGIN}",
    "_run_outputs": "run_id:text stop_rule:text output:text value",
    "_curves": f"{MOMENT} flux_lmh pressure_bar filtrate_l_per_m2",
    "_band_curves": f"{MOMENT} band:integer band_porosity",
    "_foulant_curves": f"{MOMENT} foulant:text passed_so_far",
    "_study_measurements": "study:text measurement_id:text name:text position:integer",
    "_measurements": f"measurement_id:text {MEASUREMENT} unit:text",
    "_measured_curves": """measurement_id:text time_s filtrate flux pressure bridged:flag
        reading:integer""",
    "_readings": "measurement_id:text reading:integer line:integer time_s value pressure kept:flag",
    "_fits": "study:text basis:text fit_id:text measurement_ids:texts has_filter:flag state:text",
    "_fit_models": "fit_id:text position:integer model:text weight error",
    "_fit_parameters": f"fit_id:text position:integer {PARAMETER}",
}

_of = first._of
NETWORK = f"{DESIGN} {STRUCTURE} {POROMETRY}"
# The first release made only the structure `random`, and kept no porometry. Where the pores of a
# face are all of the narrowest radius, as in the paper's designs, gas comes through at that radius.
_OUTER = "least(band_radii[1], band_radii[-1])"
NARROWEST_FACE = f"""CASE WHEN has_path AND radius_spread = 0 AND structure IS NULL THEN coalesce(
    mean_radius - abs(gradient) * (bands - 1) / 2,
    CASE WHEN {_OUTER} = list_min(band_radii) THEN {_OUTER} END) END"""
KIND = "coalesce(structure, CASE WHEN design_id IS NULL THEN NULL ELSE 'random' END) AS structure"
NETWORKS = f"""(
    SELECT * REPLACE ({KIND},
        coalesce(bubble_point_radius, {NARROWEST_FACE}) AS bubble_point_radius,
        coalesce(mean_flow_pore_radius, {NARROWEST_FACE}) AS mean_flow_pore_radius)
    FROM _networks)"""
# Gas empties a pore at this pressure, in bar, over its radius in µm. Unless stated, of water.
CAPILLARITY = """20 * coalesce(m.shape_factor, 1) * coalesce(m.surface_tension_n_per_m, 0.0728)
    * cos(coalesce(m.contact_angle_rad, 0))"""
RELEASED_RUN = f"""study run_id conditions_id {first.NETWORK} {first.RUN} target_retention
    target_permeability chosen_settings"""
NEW_RUN = f"{NETWORK} filter_id {EXPERIMENT} neck_ratio {TARGETS}"
THICKNESS, PERMEABILITY, LMH = first.THICKNESS, first.PERMEABILITY, first.LMH
# The figure is the dissolved foulant's, so it says nothing of a run that was given particles only.
ONLY_PARTICLES_GIVEN = (
    "r.particle_concentration > 0 AND r.affinity = 5e-7 AND r.target_retention IS NULL"
)


def _targets(neck_ratio: str) -> str:
    """A network's rating holds only at the neck ratio that was solved from it."""
    rating = f"CASE WHEN {neck_ratio} = m.made_neck_ratio THEN m.target_rating_um END"
    return f"m.target_bubble_point_bar, {rating} AS target_rating_um"


def _clean_filter(network: str, thickness_um: str, neck_ratio: str, stack: str = "") -> str:
    """A network's porometry at a thickness, or else a stack's. `m` is its study's note of it."""
    widest = f"{network}.bubble_point_radius * {thickness_um}"
    figures = {
        "bubble_point_bar": f"{CAPILLARITY} / ({widest})",
        "rating_um": f"2 * {neck_ratio} * {widest}",
        "mean_flow_pore_radius_um": f"{network}.mean_flow_pore_radius * {thickness_um}",
    }
    return ", ".join(
        f"CASE WHEN {stack}.run_id IS NULL THEN {own} ELSE {stack}.{name} END AS {name}"
        if stack
        else f"{own} AS {name}"
        for name, own in figures.items()
    )


# Each thickness and neck ratio at which a study has a network: its layers', else the one it was
# made for.
SIZED_NETWORKS = f"""
    FROM _study_networks m JOIN {NETWORKS} n USING (network_id) JOIN _studies s USING (study)
    LEFT JOIN (
        SELECT DISTINCT study, network_id, thickness_um, neck_ratio
        FROM _study_runs JOIN _run_layers USING (run_id)) t USING (study, network_id)"""
SIZE = "coalesce(t.thickness_um, 1e6 * coalesce(n.thickness_m, m.made_thickness_m, s.thickness_m))"
NECK = "coalesce(t.neck_ratio, m.made_neck_ratio, 1)"
RUN_SIZE = f"1e6 * coalesce({THICKNESS}, m.made_thickness_m)"
GIVEN_NECK = "coalesce(r.neck_ratio, m.made_neck_ratio)"
RUN_NECK = "coalesce(r.neck_ratio, m.made_neck_ratio, 1)"
# Gas and particles must pass every layer of a stack. Its mean flow pore would need a solve.
STACKS = f"""(
    SELECT study, run_id,
        CASE WHEN count(rating_um) = count(*) THEN max(bubble_point_bar) END AS bubble_point_bar,
        CASE WHEN count(rating_um) = count(*) THEN min(rating_um) END AS rating_um,
        CASE WHEN count(*) = 1 THEN min(mean_flow_pore_radius_um) END AS mean_flow_pore_radius_um
    FROM (
        SELECT study, run_id, {_clean_filter("n", "t.thickness_um", "t.neck_ratio")}
        FROM _study_runs JOIN _run_layers t USING (run_id) JOIN {NETWORKS} n USING (network_id)
        JOIN _study_networks m USING (study, network_id))
    GROUP BY ALL)"""

# A fit shows only while the measurements that it was made of are the study's.
CURRENT_FITS = """(
    SELECT study, fit_id FROM _fits JOIN (
        SELECT study, sha256(string_agg(measurement_id, ',' ORDER BY measurement_id)) AS basis
        FROM _study_measurements GROUP BY study
    ) USING (study, basis))"""
MEASURED = "_study_measurements l JOIN _measurements m USING (measurement_id)"


def _digit(number: str, base: str) -> str:
    unit = f"CASE place WHEN 0 THEN 1 WHEN 1 THEN {base} ELSE {base}::BIGINT * {base} END"
    return f"({number} // {unit} % {base})::INTEGER"


# Three pores share a row, as the digits of its numbers. With left joins, DuckDB reads only the
# junctions of the networks that a query names.
PACKED_PORES = f"""
    SELECT network_id, pore, source, target,
        sqrt({first._around("x")} * {first._around("x")}
            + {first._around("y")} * {first._around("y")} + (a.z - b.z) * (a.z - b.z)),
        radius_by_band[band], band, NULL, NULL
    FROM (
        SELECT network_key, network_id, width, radius_by_band, 3 * triple + place AS pore,
            {_digit("sources", "junction_count")} AS source,
            {_digit("targets", "junction_count")} AS target,
            1 + {_digit("own_bands", "bands")} AS band
        FROM (
            SELECT n.*, triple, sources, targets, t.bands AS own_bands, unnest([0, 1, 2]) AS place
            FROM _pore_triples t JOIN _networks n USING (network_key))
        WHERE pore < pore_count) n
    LEFT JOIN _junctions a ON a.network_key = n.network_key AND a.junction = source
    LEFT JOIN _junctions b ON b.network_key = n.network_key AND b.junction = target"""

CHANGED_VIEWS = {
    "studies": first.VIEWS["studies"].replace(
        "file_text",
        """file_text, (SELECT count(*) FROM _study_measurements WHERE study = s.study)
            AS measurement_count""",
    ),
    "networks": f"""
        SELECT {_of("n", f"{first.NETWORK} porekit_version {NETWORK}")},
            without_pores IS NULL AS has_pores
        FROM {NETWORKS} n""",
    "pores": first.VIEWS["pores"].replace("AS band", "AS band, whole_pore, throat_ratio")
    + f" UNION ALL {PACKED_PORES}",
    "runs": f"""
        SELECT l.study, r.run_id, r.conditions_id, {_of("n", first.NETWORK)}, {_of("r", first.RUN)},
            l.target_retention, m.target_permeability, m.chosen_settings
            {"".join(f", n.{column.partition(':')[0]}" for column in NETWORK.split())},
            coalesce(r.filter_id, n.design_id, n.network_id) AS filter_id, {_of("r", EXPERIMENT)},
            coalesce(r.neck_ratio, CASE WHEN r.particle_concentration > 0 THEN 1 END) AS neck_ratio,
            {_targets(f"CASE WHEN r.cycles IS NULL THEN {GIVEN_NECK} END")}
        FROM _study_runs l JOIN _runs r USING (run_id) JOIN {NETWORKS} n USING (network_id)
        JOIN _study_networks m ON m.study = l.study AND m.network_id = n.network_id""",
    "results": f"""
        SELECT {_of("r", RELEASED_RUN)}, {_of("o", first.RESULT)},
            CASE WHEN {ONLY_PARTICLES_GIVEN} THEN NULL
                ELSE -log10(nullif(o.accumulated_concentration, 0)) END AS log_reduction,
            {PERMEABILITY} AS permeability_m2,
            {PERMEABILITY} / 9.869233e-16 AS permeability_md,
            {PERMEABILITY} / (s.viscosity_pa_s * {THICKNESS}) * {LMH} * 1e5
                AS permeability_lmh_per_bar,
            pi() * {THICKNESS} * s.pressure_pa * o.initial_flux / (8 * s.viscosity_pa_s) * {LMH}
                AS initial_flux_lmh,
            2 * pi() * {THICKNESS} * o.throughput / s.feed_fraction * 1000 AS capacity_l_per_m2,
            16 * s.viscosity_pa_s * o.lifetime / (s.pressure_pa * r.affinity * s.feed_fraction)
                / 3600 AS lifetime_h,
            {_of("r", NEW_RUN)}, {_of("o", RESULT)},
            coalesce(last.thickness_um / 1e6, {THICKNESS}) AS scale_thickness_m,
            CASE WHEN r.cycles IS NULL THEN s.pressure_pa END AS scale_pressure_pa,
            coalesce(r.feed_viscosity_pa_s, s.viscosity_pa_s) AS scale_viscosity_pa_s,
            CASE WHEN r.cycles IS NULL THEN s.feed_fraction END AS scale_feed_fraction,
            {_clean_filter("r", RUN_SIZE, RUN_NECK, stack="stack")}, o.step_error
        FROM _study_results l
        JOIN runs r ON r.study = l.study AND r.run_id = l.run_id
        JOIN _results o ON o.run_id = l.run_id AND o.stop_rule = l.stop_rule
        JOIN _studies s ON s.study = l.study
        JOIN _study_networks m ON m.study = l.study AND m.network_id = r.network_id
        LEFT JOIN {STACKS} stack ON stack.study = l.study AND stack.run_id = l.run_id
        LEFT JOIN _run_layers last ON last.run_id = l.run_id AND last.layer = r.layer_count""",
    "band_trajectory": """
        SELECT run_id, time, band, band_porosity, NULL::DOUBLE AS time_s, NULL::INTEGER AS cycle,
            NULL::INTEGER AS step
        FROM _band_trajectory
        UNION ALL SELECT run_id, NULL, band, band_porosity, time_s, cycle, step
        FROM _band_curves""",
    "failures": f"""
        SELECT {_of("f", f"{first.TABLES['_failures']} {NEW_COLUMNS['_failures']}")}
        FROM (SELECT * REPLACE ({KIND}) FROM _failures) f""",
}


def _by_study(table: str, columns: str) -> str:
    return f"SELECT l.study, l.run_id, {columns} FROM _study_runs l JOIN {table} t USING (run_id)"


NEW_VIEWS = {
    "measurements": f"""
        SELECT study, measurement_id, name, {_of("m", MEASUREMENT)} FROM {MEASURED}""",
    "measured_curves": f"""
        SELECT study, measurement_id, name, 1 AS cycle, 1 AS step, c.time_s,
            c.flux * {LMH} AS flux_lmh, c.pressure / 1e5 AS pressure_bar,
            c.filtrate * 1000 AS filtrate_l_per_m2, bridged, line, r.value AS value_as_read, unit
        FROM {MEASURED} JOIN _measured_curves c USING (measurement_id)
        LEFT JOIN _readings r USING (measurement_id, reading)""",
    "measured_readings": f"""
        SELECT study, measurement_id, name, line, r.time_s, value, unit,
            r.pressure / 1e5 AS pressure_bar, kept
        FROM {MEASURED} JOIN _readings r USING (measurement_id)""",
    "fits": f"""
        SELECT study, model, weight, error, position AS rank
        FROM {CURRENT_FITS} JOIN _fit_models USING (fit_id)""",
    "fit_parameters": f"""
        SELECT study, {_of("p", PARAMETER)}
        FROM {CURRENT_FITS} JOIN _fit_parameters p USING (fit_id)""",
    "curves": f"""
        {_by_study("_curves", "cycle, step, time_s, flux_lmh, pressure_bar, filtrate_l_per_m2")}
        UNION ALL SELECT r.study, r.run_id, 1, 1,
            16 * s.viscosity_pa_s * t.time / (s.pressure_pa * r.affinity * s.feed_fraction),
            pi() * {THICKNESS} * s.pressure_pa * t.flux / (8 * s.viscosity_pa_s) * {LMH},
            t.pressure * s.pressure_pa / 1e5,
            2 * pi() * {THICKNESS} * t.throughput / s.feed_fraction * 1000
        FROM runs r JOIN _studies s USING (study) JOIN _trajectory t USING (run_id)
        WHERE {THICKNESS} * s.pressure_pa * s.viscosity_pa_s * s.feed_fraction IS NOT NULL""",
    "foulant_curves": _by_study("_foulant_curves", "cycle, step, time_s, foulant, passed_so_far"),
    "run_layers": f"""
        SELECT l.study, l.run_id, t.layer, {_of("n", f"{first.NETWORK} {NETWORK}")},
            m.target_permeability, m.chosen_settings, {_targets("t.neck_ratio")}, {_of("t", LAYER)},
            {_clean_filter("n", "t.thickness_um", "t.neck_ratio")}
        FROM _study_runs l JOIN _run_layers t USING (run_id) JOIN {NETWORKS} n USING (network_id)
        JOIN _study_networks m ON m.study = l.study AND m.network_id = n.network_id""",
    "porometry": f"""
        SELECT study, network_id, n.name, n.design_id, {SIZE} AS thickness_um, {NECK} AS neck_ratio,
            {_clean_filter("n", SIZE, NECK)},
            n.median_radius_by_number * {SIZE} AS median_radius_by_number_um,
            n.median_radius_by_volume * {SIZE} AS median_radius_by_volume_um,
            coalesce(m.surface_tension_n_per_m, 0.0728) AS surface_tension_n_per_m,
            coalesce(m.contact_angle_rad, 0) AS contact_angle_rad,
            coalesce(m.shape_factor, 1) AS shape_factor, {_targets(NECK)}
        {SIZED_NETWORKS}""",
    "porometry_curves": f"""
        SELECT * EXCLUDE (capillarity), radius * thickness_um AS radius_um,
            capillarity / radius_um AS pressure_bar, neck_ratio * radius_um AS particle_radius_um
        FROM (
            SELECT study, network_id, {SIZE} AS thickness_um, {NECK} AS neck_ratio,
                {CAPILLARITY} AS capillarity,
                {", ".join(f"unnest(n.curve_{x}) AS {x}" for x in CURVES)}
            {SIZED_NETWORKS})""",
    "run_foulants": _by_study("_run_foulants", f"foulant, foulant AS name, {_of('t', FOULANT)}"),
    "run_steps": _by_study("_run_steps", _of("t", STEP)),
    "run_plugins": _by_study("_run_plugins", _of("t", PLUGIN)),
    "run_outputs": """
        SELECT study, run_id, stop_rule, output, value
        FROM _study_results JOIN _run_outputs USING (run_id, stop_rule)""",
}


def _columns(text: str) -> list["sa.Column[object]"]:
    parts = (column.partition(":") for column in text.split())
    return [sa.Column(name, first.TYPES[kind or "double"]) for name, _, kind in parts]


def upgrade() -> None:
    connection = op.get_bind()
    for table, columns in NEW_COLUMNS.items():
        for column in _columns(columns):
            op.add_column(table, column)
    made = {name: op.create_table(name, *_columns(text)) for name, text in NEW_TABLES.items()}
    for view, query in CHANGED_VIEWS.items():
        connection.exec_driver_sql(f"CREATE OR REPLACE VIEW {view} AS {query}")
    taken = set(
        connection.exec_driver_sql(
            "SELECT lower(table_name) FROM information_schema.tables "
            "WHERE table_catalog = current_database() AND table_schema = 'main'"
        ).scalars()
    )
    for view, query in NEW_VIEWS.items():
        name = view
        while name in taken:
            name = f"porekit_{name}"
        connection.exec_driver_sql(f"CREATE VIEW {name} AS {query}")
        if name != view:
            connection.execute(made["_renamed_views"].insert().values(view=view, name=name))
            logging.getLogger("porekit").warning(
                "Your own table %s is kept as it is, so porekit's view is named %s.", view, name
            )
