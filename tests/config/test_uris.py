"""The URIs are only read: nothing here connects."""

import pytest
from cflib.crtp.radiodriver import RadioDriver
from hypothesis import given
from hypothesis import strategies as st

from config.files import load_config
from config.uris import for_cflib, parse_uri
from host.errors import InputError
from station.claims import _identity

FIRST = "radio://0/80/2M/E7E7E7E701"
CFLIB_RATES = ("250K", "1M", "2M")


def pair(active, passive="radio://1/125/1M/AB"):
    return load_config(None, [f"active.uri={active}", f"passive.uri={passive}"])


@pytest.mark.parametrize(
    "typed",
    [
        "radio://0/80/2M/0xE7E7E7E701",
        "RADIO://0/80/2m/0Xe7e7e7e701",
        "radio://0/80/2 Mbit/s/0xE7E7E7E701",
        "radio://0/080/2Mbps/E7:E7:E7:E7:01/",
        "radio:// 0 / 80 / 2M / E7 E7 E7 E7 01",
        "radio://0/80/2M 0xE7E7E7E701",
        "radio://0/80/E7E7E7E701",
        "radio:/0/80/2M/E7E7E7E701",
        r"radio:\\0\80\2M\E7E7E7E701",
        "0/80/2M/E7E7E7E701",
        "<radio://00/80/2M/00E7E7E7E701>,",
        "radio://0/80/2M/E7E7E7E701?safelink=1&autoping=1",
    ],
)
def test_a_uri_is_read_as_people_type_it(typed):
    assert pair(typed).active.uri == FIRST


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("radio://0/126/2M/E7E7E7E701", "channel from 0 to 125"),
        ("radio://80/2M/E7E7E7E701", "channel from 0 to 125 after the dongle"),
        ("radio://0/80/3M/E7E7E7E701", "rate 250K, 1M or 2M"),
        ("radio://0/80/250", "rate 250K, 1M or 2M"),
        ("radio://0/80/2M/E7E7E7E7O1", "address of 10 digits"),
        ("radio://0/80/2M/E7E7E7E7E701", "address of 10 digits"),
        ("radio://0/80/2M/E7:E7:E7:E7:1", "address of 10 digits"),
        ("radio://*/80/2M/E7E7E7E701", "dongle's number or serial"),
        ("radio://0/80/2M?ratelimit=100", "rate_limit=N"),
        ("usb://0", "USB cable"),
        ("udp://127.0.0.1", "a host and a port"),
        ("E7E7E7E701", "must be like radio://"),
    ],
)
def test_a_bad_uri_is_refused_with_its_cause(typed, cause):
    with pytest.raises(InputError, match=f"active.uri: .*{cause}"):
        pair(typed)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("radio://0/80/2M/E7E7E7E7E7", "radio://1/80/2M/E7E7E7E7E7"),
        ("radio://0/80", "radio://ABCDEF0123/080/2M/0xe7e7e7e7e7/"),
        ("radio://0/80/2M/1", "radio://0/80/2M/0000000001?rate_limit=100"),
        ("udp://localhost:19850", "UDP://127.0.0.1:19850/"),
        ("udp://127.1:9850", "udp://0.0.0.0:09850"),
        ("udp://Lab.example:19850", "udp://lab.example:19850"),
    ],
)
def test_one_vehicle_is_known_however_it_is_written(one, other):
    with pytest.raises(InputError, match="are the same vehicle"):
        pair(one, other)
    assert _identity(one) == _identity(other)


@pytest.mark.parametrize("other", ["radio://0/81/2M/E7E7E7E701", "radio://0/80/1M/E7E7E7E701", "radio://0/80"])
def test_another_channel_rate_or_address_is_another_vehicle(other):
    assert pair(FIRST, other).passive.uri == other
    assert _identity(FIRST) != _identity(other)


def test_only_this_computer_counts_as_a_simulator():
    assert pair("udp://LOCALHOST:1", "udp://127.0.0.1:2").is_simulated
    assert not pair("udp://192.0.2.1:1", "udp://127.0.0.1:2").is_simulated


@given(
    st.from_regex(
        r"radio://[0-9]/(0?[0-9]{1,2})(/(250[Kk]|[12][Mm])(/(0x)?[0-9A-Fa-f]{1,10})?)?/?(\?rate_limit=[1-9]0)?",
        fullmatch=True,
    )
)
def test_cflib_reads_what_was_meant(typed):
    dongle, channel, rate, address, rate_limit = RadioDriver.parse_uri(for_cflib(typed))
    assert parse_uri(typed) == (str(dongle), channel, CFLIB_RATES[rate], int.from_bytes(bytes(address)), rate_limit)


@given(st.sampled_from(["radio://", "radio://0/80/", "udp://", ""]), st.text("012M5K/xE7:? -²٣", max_size=20))
def test_any_text_is_read_or_refused_with_advice(start, rest):
    try:
        uri = parse_uri(start + rest)
    except ValueError as error:
        assert "like" in str(error) or "rate_limit" in str(error)  # noqa: PT017
    else:
        assert parse_uri(str(uri)) == uri
