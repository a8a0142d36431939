from hetflow.properties.thermo.streams import Stream
from hetflow.unit_models.core.places import place_of, stream_at


def test_a_place_replaces_only_what_it_holds():
    inlet = Stream(None, "gas", {"A": 2.0, "R": 0.0}, 600.0, 1e5)
    stream = stream_at(inlet, {("flow", "R"): 1.0, "temperature": 650.0, "position": 0.5})
    assert list(place_of(stream).items()) == [
        ("temperature", 650.0),
        ("pressure", 1e5),
        (("flow", "A"), 2.0),
        (("flow", "R"), 1.0),
    ]
