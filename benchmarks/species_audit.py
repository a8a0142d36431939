"""Audit the species database: its tables against each other, and what is taken from them against NASA's data.

    python benchmarks/species_audit.py [--list]

`--list` names every substance that fails a check. NASA's polynomials (McBride, Gordon and Reno, NASA TM-4513, 1993)
are those that Cantera ships. No value of the database comes from them, but both draw on the JANAF and TRC tables.
"""

import math
import re
import sys
from collections import Counter, defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from hetflow.numerics.errors import InputError
from hetflow.properties.thermo.chemical_formulas import atoms_in, is_organic, molar_mass_of
from hetflow.properties.thermo.database import (
    heat_capacities,
    standard_values,
    substances,
    tables,
    vapor_pressures,
)
from hetflow.properties.thermo.species_database import SpeciesRecord, look_up, record_of

ROOM = 298.15
PHASES = ("gas", "liquid", "solid")
KEYS = ("formation_enthalpy", "standard_entropy", "heat_capacity")

# NASA's name for each organic gas whose formula has isomers, and ours.
_NAMES = """
    CH2OH = hydroxymethyl; CH3O = methoxy; CH3OH = methanol; C2H2,acetylene = acetylene; CH2CO,ketene = ketene;
    C2H3,vinyl = vinyl; CH3CN = acetonitrile; C2H4 = ethylene; C2H4O,ethylen = ethylene oxide;
    CH3CHO,ethanal = acetaldehyde; CH3COOH = acetic acid; C2H5 = ethyl radical; C2H6 = ethane;
    CH3OCH3 = dimethyl ether; C2H5OH = ethanol; C3H4,allene = allene; C3H4,propyne = propyne;
    C3H4,cyclo- = cyclopropene; C3H6,propylene = propylene; C3H6,cyclo- = cyclopropane; C3H6O = propylene oxide;
    C3H8 = propane; C3H8O,1propanol = 1-propanol; C3H8O,2propanol = isopropanol; C4H6,butadiene = 1,3-butadiene;
    C4H6,2-butyne = 2-butyne; C4H6,cyclo- = cyclobutene; C4H8,1-butene = 1-butene; C4H8,cis2-buten = cis-2-butene;
    C4H8,tr2-butene = trans-2-butene; C4H8,isobutene = isobutene; C4H8,cyclo- = cyclobutane;
    C4H10,isobutane = isobutane; C4H10,n-butane = butane; C5H6,1,3cyclo- = 1,3-cyclopentadiene;
    C5H8,cyclo- = cyclopentene; C5H10,1-pentene = 1-pentene; C5H10,cyclo- = cyclopentane; C5H12,n-pentane = pentane;
    C5H12,i-pentane = isopentane; CH3C(CH3)2CH3 = neopentane; C6H6 = benzene; C6H5OH,phenol = phenol;
    C6H10,cyclo- = cyclohexene; C6H12,1-hexene = 1-hexene; C6H12,cyclo- = cyclohexane; C7H8 = toluene;
    C7H14,1-heptene = 1-heptene; C7H16,n-heptane = heptane; C8H8,styrene = styrene; C8H10,ethylbenz = ethylbenzene;
    C8H16,1-octene = 1-octene; C8H18,isooctane = isooctane; C8H18,n-octane = octane; C10H8,naphthale = naphthalene;
    C12H10,bipheny = biphenyl; HCHO,formaldehy = formaldehyde; HCOOH = formic acid; HCN = hydrogen cyanide;
    HNCO = isocyanic acid; C6H6(L) = benzene; C7H8(L) = toluene; C8H18(L),n-octa = octane
    """
ORGANIC_GASES = dict(pair.strip().split(" = ") for pair in _NAMES.split(";"))


class NasaSpecies(NamedTuple):
    """One substance in one phase. `forms` has Cantera's species for each of its crystals, the coldest first."""

    name: str
    phase: str
    forms: list

    def enthalpy(self, temperature):
        """J/mol."""
        form = next((form for form in self.forms if temperature <= form.thermo.max_temp), self.forms[-1])
        return form.thermo.h(temperature) / 1000

    def entropy(self):
        """J/(mol K) at 298.15 K."""
        return self.forms[0].thermo.s(ROOM) / 1000


class Gaps(NamedTuple):
    """Ours less NASA's: in J/mol, in J/(mol K), and relative for the heat taken up. NaN where we have no value."""

    formation_enthalpy: float
    standard_entropy: float
    heat_capacity: float


def nasa_species():
    """NASA's neutral species that hold at room temperature, under the name or formula by which we look them up."""
    import cantera

    found = {}
    for file in ("nasa_gas.yaml", "nasa_condensed.yaml"):
        for form in cantera.Species.list_from_file(file):
            phase = "gas" if "gas" in file else "liquid" if "(L)" in form.name else "solid"
            counts = sorted(form.composition.items())
            formula = "".join(element + f"{count:g}" * (count != 1) for element, count in counts)
            has_isomers = is_organic(form.composition) and form.composition["C"] > 1
            name = ORGANIC_GASES.get(
                form.name, None if has_isomers or form.name in ("HNC", "NCN") else formula
            )
            if name and atoms_in(formula):
                found.setdefault((name, phase), NasaSpecies(name, phase, [])).forms.append(form)
    return [species for species in found.values() if species.forms[0].thermo.min_temp <= 300]


def gaps(record: SpeciesRecord, nasa: NasaSpecies) -> Gaps:
    """The heat taken up is that from 298.15 K to 1000 K, or to where either set of data ends."""
    heat = math.nan
    if fit := record.heat_capacity:
        hot = min(1000.0, fit.valid_range[1], nasa.forms[-1].thermo.max_temp)
        ours = Polynomial(fit.coefficients).integ(lbnd=ROOM)(hot)
        heat = ours / (nasa.enthalpy(hot) - nasa.enthalpy(ROOM)) - 1
    enthalpy, entropy = (
        math.nan if value is None else value for value in (record.formation_enthalpy, record.standard_entropy)
    )
    return Gaps(enthalpy - nasa.enthalpy(ROOM), entropy - nasa.entropy(), heat)


@cache
def compared_with_nasa():
    """By name and phase, our record and its gaps. A salt in our liquid is dissolved, and NASA's is molten."""
    compared = {}
    for nasa in nasa_species():
        try:
            record = look_up(nasa.name, nasa.phase)
        except InputError:  # it is not in the database, or its formula fits several substances
            continue
        if "heat_capacity" in record.agreements or nasa.phase != "liquid":
            compared[nasa.name, nasa.phase] = (record, gaps(record, nasa))
    return compared


def everything():
    """Every substance that can be looked up."""
    return list(
        {each.cas_number: each for tier in substances.TIERS for each in tier() if each.formula}.values()
    )


def formula_faults(known):
    """Formulas against the indexes' own molar masses, and against the elements and water that names speak of."""
    from chemicals.elements import periodic_table

    masses = {}
    for index in (substances.LARGE_INDEX, *substances.COMMON_INDEXES):
        for line in tables.read_file(f"Identifiers/{index}").splitlines():
            _, number, _, mass, _ = line.split("\t", 4)
            masses[number] = float(mass) / 1000
    symbols = {substances.spelled(element.name): element.symbol for element in periodic_table}
    corrected, unlike_name = [], []
    for each in known:
        if abs(masses.get(each.cas_number, math.nan) / molar_mass_of(each.formula) - 1) > 1e-3:
            corrected.append(f"{each}: the index has {1000 * masses[each.cas_number]:.1f} g/mol")
        name = substances.spelled(tables.CRC.names.get(each.filed_under[0], ""))
        named = {symbols[word] for word in re.findall("[a-z]+", name) if word in symbols}
        named |= (
            {"H"} if re.search("hydr(ate|ide|oxide)|ammonium", name) and "anhydride" not in name else set()
        )
        is_oxide = (
            re.fullmatch(r"[a-z]+(\([iv,]+\))? (sub|mon|di)?(oxide|sulfide)", name) and name[:4] != "hydr"
        )
        has_spare_hydrogen = is_oxide and named and "H" in each.formula and "H" not in named
        if not named <= each.formula.keys() or has_spare_hydrogen:
            unlike_name.append(f"{each}: the CRC calls it {name}")
    return {"molar mass differs from the index's": corrected, "formula does not fit its name": unlike_name}


def gibbs_faults(known):
    """The number of rows with all of dG, dH and S, and those in which dG is not dH - T dS."""
    checked, faults = 0, []
    for each in known:
        for table in (tables.CRC, tables.JANAF):
            for phase in PHASES:
                gap = standard_values.gibbs_gap(table.row(each.filed_under), each.formula, phase)
                checked += math.isfinite(gap)
                if abs(gap) > standard_values.GIBBS_TOLERANCE:
                    faults.append(f"{each}, {phase}, {table.source}: {gap / 1000:.1f} kJ/mol")
    return checked, faults


def phase_order_faults(records):
    """Melting and boiling take heat. A dissolved salt is no melt."""
    faults = []
    for by_phase in records:
        pure = [
            record for record in by_phase if "heat_capacity" in record.agreements or record.phase != "liquid"
        ]
        heats = [record.formation_enthalpy for record in pure if record.formation_enthalpy is not None]
        if np.diff(heats).max(initial=0.0) > standard_values.ENTHALPY_TOLERANCE:
            faults.append(f"{by_phase[0].substance}: {[round(heat / 1000) for heat in heats]} kJ/mol")
    return faults


def size_faults(records):
    """Entropies and heat capacities that a molecule of that many atoms is unlikely to have."""
    return [
        f"{gas.substance}: {key} of {reading.source}"
        for gas, *_ in records
        for key, vote in gas.agreements.items()
        for reading in (vote.taken, *vote.agreeing, *vote.differing)
        if reading.weakness == standard_values.UNLIKE_FORMULA
    ]


def report(title, faults):
    print(f"{title}: {len(faults)}")
    if "--list" in sys.argv:
        print("".join(f"    {fault}\n" for fault in faults), end="")


def print_votes(records):
    print(
        "\n| Phase | Value | Substances | In one table | Tables differ | Warned of |\n|---|---|--:|--:|--:|--:|"
    )
    by_table = defaultdict(Counter)
    for place, phase in enumerate(PHASES):
        for key in KEYS:
            having = [each[place] for each in records if key in each[place].agreements]
            votes = [record.agreements[key] for record in having]
            alone = sum(not vote.agreeing and not vote.differing for vote in votes)
            differ = sum(bool(vote.differing) for vote in votes)
            warned = sum(bool(record.doubt(key)) for record in having)
            print(f"| {phase} | {key} | {len(votes)} | {alone} | {differ} | {warned} |")
            for vote in votes:
                if vote.agreeing or vote.differing:
                    by_table[key].update((each.source, "in") for each in (vote.taken, *vote.agreeing))
                    by_table[key].update((each.source, "out") for each in vote.differing)
    print("\nHow often each table is outvoted, where another has the value too")
    for key, counts in by_table.items():
        for source in dict.fromkeys(source for source, _ in counts):
            if (total := counts[source, "in"] + counts[source, "out"]) >= 30:
                print(f"  {key:19} {source:24} {counts[source, 'out']:4} of {total}")


def print_estimates(known):
    errors = []
    for each in known:
        tabulated = [
            curve for curve in heat_capacities.curves_of(each, "gas") if curve.weight and curve.high >= 700
        ]
        for estimate, curve in zip(heat_capacities.estimated_curves(each), tabulated, strict=False):
            errors.append(abs(estimate.at(700.0) / curve.at(700.0) - 1))
    median, most = np.percentile(errors, [50, 95])
    print(
        f"\nJoback's heat capacity at 700 K, for {len(errors)} gases: median error {median:.1%}, 95th "
        f"centile {most:.1%}"
    )
    curves = [(each, curve) for each in known if (curve := vapor_pressures.vapor_pressure(each))]
    errors = np.abs([vapor_pressures.boiling_error(*pair) for pair in curves])
    median, most = np.expm1(np.nanpercentile(errors, [50, 95]))
    print(
        f"Vapour pressures: {len(curves)}; at the boiling point, median error {median:.1%}, 95th centile {most:.1%}"
    )


def print_nasa():
    limits = Gaps(
        standard_values.ENTHALPY_TOLERANCE, standard_values.ENTROPY_TOLERANCE, heat_capacities.TOLERANCE
    )
    compared = compared_with_nasa().values()
    print("\nAgainst NASA's polynomials")
    for key, limit in limits._asdict().items():
        pairs = [(record, getattr(gap, key)) for record, gap in compared if math.isfinite(getattr(gap, key))]
        beyond = [(record, gap) for record, gap in pairs if abs(gap) > limit]
        median = np.median([abs(gap) for _, gap in pairs])
        print(f"  {key}: {len(pairs)} species, median gap {median:.2g}, {len(beyond)} beyond {limit:g}")
        silent = [
            f"{record.substance}, {record.phase}: {gap:.3g}; {record.source(key)}"
            for record, gap in beyond
            if not record.doubt(key)
        ]
        report("    of which not warned of", silent)


def main():
    known = everything()
    records = [[record_of(each, phase) for phase in PHASES] for each in known]
    print(f"{sum(any(record.agreements for record in each) for each in records)} substances have heat data")
    for title, faults in formula_faults(known).items():
        report(title, faults)
    checked, faults = gibbs_faults(known)
    report(f"of {checked} rows, dG is not dH - T dS in", faults)
    report("a colder phase has more enthalpy", phase_order_faults(records))
    report("a gas's value does not suit its formula", size_faults(records))
    print_votes(records)
    print_estimates(known)
    print_nasa()


if __name__ == "__main__":
    main()
