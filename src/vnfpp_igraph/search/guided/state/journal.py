"""Copies each part of the state that is about to change, so that it can be rolled back."""

from typing import Any

from ....arrays import Records
from ....compiler.decorators import inlined, routine
from .records import State


@inlined
def note_slot(state: State, index: int) -> Any:
    counts = state.counts[0]
    counts.noted_slots += _note(state.slots, index, state.journal.slots, counts.noted_slots)
    return state.slots[index]


@inlined
def note_instance(state: State, number: int) -> Any:
    counts, copies = state.counts[0], state.journal.instances
    counts.noted_instances += _note(state.instances, number, copies, counts.noted_instances)
    return state.instances[number]


@inlined
def note_station(state: State, number: int) -> Any:
    counts, journal = state.counts[0], state.journal
    counts.noted_stations += _note(state.stations, number, journal.stations, counts.noted_stations)
    return state.stations[number]


@inlined
def note_surge(state: State, number: int) -> Any:
    counts = state.counts[0]
    counts.noted_surges += _note(state.surges, number, state.journal.surges, counts.noted_surges)
    return state.surges[number]


@inlined
def note_detour(state: State, queue: int) -> Any:
    counts = state.counts[0]
    counts.noted_detours += _note(state.detours, queue, state.journal.detours, counts.noted_detours)
    return state.detours[queue]


@inlined
def note_service(state: State, number: int) -> Any:
    counts, journal = state.counts[0], state.journal
    counts.noted_services += _note(state.services, number, journal.services, counts.noted_services)
    return state.services[number]


@inlined
def note_source(state: State, number: int) -> Any:
    counts, journal = state.counts[0], state.journal
    counts.noted_sources += _note(state.sources, number, journal.sources, counts.noted_sources)
    return state.sources[number]


@inlined
def note_host(hosts: Records, state: State, queue: int) -> Any:
    counts = state.counts[0]
    counts.noted_hosts += _note(hosts, queue, state.journal.hosts, counts.noted_hosts)
    return hosts[queue]


@inlined
def _note(table: Records, row: int, journal: Records, entry: int) -> int:
    """Copy a row that is about to change, the first time. Return how many were copied."""
    if table[row].is_noted:
        return 0
    journal[entry] = table[row]
    table[row].is_noted = True
    return 1


@routine
def close_journal(state: State, is_undone: bool) -> None:
    """Empty the journal, after putting back what it holds or not."""
    counts, journal = state.counts[0], state.journal
    _close(state.slots, journal.slots, counts.noted_slots, is_undone)
    _close(state.instances, journal.instances, counts.noted_instances, is_undone)
    _close(state.stations, journal.stations, counts.noted_stations, is_undone)
    _close(state.surges, journal.surges, counts.noted_surges, is_undone)
    _close(state.detours, journal.detours, counts.noted_detours, is_undone)
    _close(state.hosts, journal.hosts, counts.noted_hosts, is_undone)
    _close(state.services, journal.services, counts.noted_services, is_undone)
    _close(state.sources, journal.sources, counts.noted_sources, is_undone)
    counts.noted_slots = counts.noted_hosts = counts.noted_services = counts.noted_sources = 0
    counts.noted_instances = counts.noted_stations = counts.noted_surges = counts.noted_detours = 0
    if is_undone:
        state.totals[0] = journal.totals[0]
    else:
        journal.totals[0] = state.totals[0]


@inlined
def _close(table: Records, journal: Records, count: int, is_undone: bool) -> None:
    for entry in range(count):
        if is_undone:
            table[journal[entry].number] = journal[entry]
        else:
            table[journal[entry].number].is_noted = False
