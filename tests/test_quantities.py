"""The spellings of units, and values with units in Python's objects."""

import pickle
from dataclasses import replace

import pytest

from vnfpp_igraph import VNF, InputError, Service
from vnfpp_igraph.units import quantities as q
from vnfpp_igraph.units.quantities import checked_quantity, split_heading, unit_of

SPELLINGS = [
    (q.TIME, "s", {"2 ms": 2e-3, "0.7ms": 7e-4, "5 µs": 5e-6, "5 μs": 5e-6, "5us": 5e-6}),
    (q.TIME, "s", {"40 ns": 4e-8, "1.5 s": 1.5, "3 msec": 3e-3, "2 Milliseconds": 2e-3}),
    (q.TIME, "s", {"1e-3 s": 1e-3, ".5\u00a0ms": 5e-4, "1 min": 60, "0 ms": 0}),
    (q.RATE, "packets/s", {"1.2 Mpps": 1.2e6, "450 kpps": 45e4, "3 KPPS": 3e3, "2 mpps": 2e6}),
    (q.RATE, "packets/s", {"80 pps": 80, "5 packets/s": 5, "5k pkt/s": 5e3, "7/s": 7}),
    (q.RATE, "bit/s", {"10 Gbps": 1e10, "10Gb/s": 1e10, "10 Gbit/s": 1e10, "100 mbps": 1e8}),
    (q.RATE, "bit/s", {"1 GB/s": 8e9, "1 MBps": 8e6, "1 MiB/s": 8 * 2**20, "64 kbps": 64e3}),
    (q.RATE, None, {"50k": 5e4, "500m": 0.5, "12": 12, "1e3": 1000}),
    (q.BANDWIDTH, "bit/s", {"10G": 1e10, "100M": 1e8, "2.5 G": 2.5e9, "25GbE": 25e9, "1 Tb": 1e12}),
    (q.PACKET_SIZE, "B", {"800 B": 800, "1500 bytes": 1500, "9 kB": 9000, "512 bits": 64}),
    (q.POWER, "W", {"150 W": 150, "0.4 kW": 400, "0.45kW": 450, "90 watts": 90, "5 mW": 5e-3}),
    (q.MEMORY, "B", {"16Gi": 2**34, "16 GiB": 2**34, "64 GB": 64e9, "64G": 64e9, "64 Gb": 8e9}),
    (q.AMOUNT, "B", {"512Mi": 2**29, "1 TB": 1e12, "32762400Ki": 32762400 * 1024}),
    (q.AMOUNT, None, {"500m": 0.5, "8 cores": 8, "1 core": 1, "4 vCPUs": 4, "50k": 5e4}),
    (q.COUNT, None, {"4k": 4000, "4Ki": 4096}),
]


@pytest.mark.parametrize(("measure", "unit", "values"), SPELLINGS)
def test_spellings(measure, unit, values):
    for text, number in values.items():
        read = checked_quantity(text, "It", measure)
        assert (float(read), unit_of(read)) == (number, unit), text
        again = checked_quantity(q.as_written(read), "It", measure)
        assert (float(again), unit_of(again)) == (number, unit), text


@pytest.mark.parametrize(
    ("measure", "text", "words"),
    [
        (q.BANDWIDTH, "5 ms", "is a time; give a bit rate"),
        (q.BANDWIDTH, "64 GB", "is an amount of data"),
        (q.BANDWIDTH, "500m", "no unit that is known"),
        (q.BANDWIDTH, "10 GBPS", "b for bits and B for bytes"),
        (q.MEMORY, "64 gb", "b for bits and B for bytes"),
        (q.TIME, "5m", "no unit that is known"),
        (q.TIME, "5 Ms", "no unit that is known"),
        (q.TIME, "1,5 ms", "give a number"),
        (q.TIME, "-2 ms", "at least 0"),
        (q.TIME, "1e999 ms", "from 0 to"),
        (q.TIME, "ms", "give a number"),
        (q.FORWARDING_RATE, "10 Gbps", "give a packet rate"),
        (q.POWER, "3 kWh", "no unit that is known"),
    ],
)
def test_no_scale_is_guessed(measure, text, words):
    with pytest.raises(InputError, match=words):
        checked_quantity(text, "It", measure)


@pytest.mark.parametrize(
    ("measure", "heading", "name", "size"),
    [
        (q.TIME, "Delay (µs)", "Delay", 1e-6),
        (q.TIME, "delay_ms", "delay", 1e-3),
        (q.TIME, "DELAY_MS", "DELAY", 1e-3),
        (q.TIME, "delayMs", "delay", 1e-3),
        (q.TIME, "delay in ms", "delay", 1e-3),
        (q.TIME, "delay_min", "delay_min", None),
        (q.TIME, "delays", "delays", None),
        (q.BANDWIDTH, "Speed [Gbps]", "Speed", 1e9),
        (q.BANDWIDTH, "Speed (MB/s)", "Speed", 8e6),
        (q.BANDWIDTH, "SPEED_MBPS", "SPEED", 1e6),
        (q.BANDWIDTH, "Speed (ms)", "Speed (ms)", None),
        (q.MEMORY, "ram_gb", "ram", 1e9),
        (q.MEMORY, "ram_gib", "ram", 2**30),
        (q.MEMORY, "RAM (Gb)", "RAM", 1e9 / 8),
    ],
)
def test_headings(measure, heading, name, size):
    assert split_heading(heading, measure) == (name, size)


def test_a_unit_outlives_scaling_replacing_and_pickling():
    vnf = VNF("fw", "500m", "10 Gbps", sizes={"ram": "16Gi"})
    assert (vnf.size, vnf.sizes) == (0.5, {"ram": 2**34})
    assert vnf != VNF("fw", "500m", "10 Gpps", sizes={"ram": "16Gi"})
    doubled = pickle.loads(pickle.dumps(replace(vnf, service_rate=2 * vnf.service_rate)))
    assert doubled == VNF("fw", 0.5, "20 Gbps", sizes={"ram": "16 GiB"})
    assert unit_of(doubled.service_rate) == "bit/s"


def test_sources_replace_the_arrival_rate_and_the_ingress():
    chain = [VNF("f", 1, 10)]
    service = Service("cdn", vnfs=chain, sources={"a": 2, "b": 3})
    assert service.arrival_rate == 5
    assert replace(service, name="other").arrival_rate == 5
    assert replace(pickle.loads(pickle.dumps(service)), sources={"a": 7}).arrival_rate == 7
    for keywords, words in [
        ({"sources": {"a": 1}, "arrival_rate": 4}, "leave out the arrival_rate"),
        ({"sources": {"a": 1}, "ingress": "a"}, "leave out the ingress"),
        ({"sources": {"a": 0}}, "source 'a' is 0"),
        ({"sources": ["a"]}, "give a mapping"),
        ({}, "an arrival_rate, or sources"),
        ({"arrival_rate": 1, "packet_size": "2 ms"}, "is a time"),
    ]:
        with pytest.raises(InputError, match=words):
            Service("cdn", vnfs=chain, **keywords)


@pytest.mark.parametrize("ratio", [0, -1, "fast", float("inf")])
def test_a_ratio_is_positive(ratio):
    with pytest.raises(InputError, match="traffic_ratio"):
        VNF("f", 1, 10, traffic_ratio=ratio)
