"""Debugging a program that uses Brink: gdb -x brink-gdb.py program

Traps and the stop signal pass in silence, and real crashes stop. `brink-print POINTER` prints a
heap object; it needs the library's debugging information, which the default build has.
"""

from __future__ import annotations

import mmap
from dataclasses import dataclass

import gdb

SEGV_ACCERR = 2
DEFAULT_STOP_SIGNAL = 43
STANDARD_SIGNALS = {
    10: "SIGUSR1", 12: "SIGUSR2", 23: "SIGURG", 24: "SIGXCPU", 25: "SIGXFSZ", 26: "SIGVTALRM",
    27: "SIGPROF", 28: "SIGWINCH", 29: "SIGIO", 30: "SIGPWR",
}

# These follow trap/pages.h, and object.h, buffers.h, arena.h and untyped.h in lib/heap.
DORMANT = range(0x6000, 0x8000)
WORD = 8
MAX_CELL = 4088
MAX_BUFFER = 1 << 16
BLOCK_BYTES = 1 << 16
HEADER_MAGIC_MASK = 0x3FF << 38 | 1
HEADER_MAGIC = 0x9B4 << 36 | 1
HEADER_SIZE = 0xFF8
HEADER_UNTYPED = 1 << 17
HEADER_ARRAY = 1 << 19
HEADER_TYPE_SHIFT = 48
FIXED_BYTES_MASK = (1 << 63) - 1

# A function in the file of each variable, as the program may have variables of the same names.
NEIGHBOURS = {
    "arena": "block_clear_starts",
    "faults": "fault_resume_by_detour",
    "nursery": "nursery_release_stale",
    "types": "types_copy_for_site",
    "world": "world_after_fork",
}


def library_variable(name: str) -> gdb.Value | None:
    neighbour = gdb.lookup_global_symbol(NEIGHBOURS[name])
    if neighbour is None:
        return None
    file = neighbour.symtab
    symbols = (*file.global_block(), *file.static_block())
    for symbol in symbols:
        if symbol.name == name and symbol.addr_class == gdb.SYMBOL_LOC_STATIC:
            return symbol.value()
    return None


def pass_signal(name: str) -> None:
    gdb.execute(f"handle {name} nostop noprint pass", to_string=True)


def pass_stop_signal(number: int) -> None:
    pass_signal(STANDARD_SIGNALS.get(number, f"SIG{number}"))


# ---- Telling crashes from traps. Most show by their siginfo, and stop at the instruction. Any other
# stops when Brink's handler declines it. ----

reported_threads: set[int] = set()


def may_be_trap() -> bool:
    code = int(gdb.parse_and_eval("$_siginfo.si_code"))
    address = int(gdb.parse_and_eval("$_siginfo._sifields._sigfault.si_addr"))
    if code > 0 and address in DORMANT:
        return True
    faults = library_variable("faults")
    return code == SEGV_ACCERR and (faults is None or int(faults["client"]) != 0)


class IsCrash(gdb.Function):
    """True if the SIGSEGV that has just come cannot be one of Brink's traps."""

    def __init__(self) -> None:
        super().__init__("_brink_is_crash")

    def invoke(self) -> bool:
        thread = gdb.selected_thread().global_num
        reported_threads.discard(thread)
        if may_be_trap():
            return False
        reported_threads.add(thread)
        return True


class Declined(gdb.Breakpoint):
    def stop(self) -> bool:
        thread = gdb.selected_thread().global_num
        is_news = thread not in reported_threads
        reported_threads.add(thread)
        return is_news


class ThreadJoins(gdb.Breakpoint):
    def stop(self) -> bool:
        if library_variable("world") is not None:
            pass_stop_signal(int(gdb.newest_frame().read_var("signal_number")))
        return False


unplanted: dict[str, type[gdb.Breakpoint]] = {
    "chain_pass_on": Declined,
    "fault_die_of_overflow": Declined,
    "world_join": ThreadJoins,
}


def plant_breakpoints(_event: object = None) -> None:
    for function in list(unplanted):
        try:
            gdb.decode_line(function)
        except gdb.error:
            continue
        unplanted.pop(function)(function, internal=True).silent = True


def on_stop(event: gdb.StopEvent) -> None:
    """Also reads the stop signal of a process that was running before gdb attached to it."""
    world = library_variable("world")
    if world is not None and int(world["signal_number"]) != 0:
        pass_stop_signal(int(world["signal_number"]))
    if not any(isinstance(hit, Declined) for hit in getattr(event, "breakpoints", ())):
        return
    frame = gdb.newest_frame()
    while frame is not None and frame.type() != gdb.SIGTRAMP_FRAME:
        frame = frame.older()
    gdb.write("\nbrink: this SIGSEGV is not a trap. It came from:\n")
    if frame is not None and frame.older() is not None:
        frame.older().select()
    gdb.execute("frame")


# ---- Printing objects. ----


@dataclass
class HeapObject:
    address: int
    size: int
    header: int
    place: str


def read_word(address: int) -> int:
    return int(gdb.Value(address).cast(gdb.lookup_type("unsigned long").pointer()).dereference())


def required_variable(name: str) -> gdb.Value:
    variable = library_variable(name)
    if variable is None:
        raise gdb.GdbError("brink-print needs a Brink library that was built with -g")
    return variable


def object_after(cell: int, place: str) -> HeapObject | None:
    header = read_word(cell)
    if header & HEADER_MAGIC_MASK != HEADER_MAGIC or header >> HEADER_TYPE_SHIFT == 0:
        return None
    cell_bytes = header & HEADER_SIZE
    size = cell_bytes - WORD if cell_bytes != 0 else read_word(cell - WORD) & FIXED_BYTES_MASK
    return HeapObject(cell + WORD, size, header, place)


def look_back(address: int, lowest: int, place: str) -> HeapObject | None:
    for cell in range(address // WORD * WORD - WORD, lowest - 1, -WORD):
        found = object_after(cell, place)
        if found is not None and address < found.address + max(found.size, 1):
            return found
    return None


def has_bit(bitmap: gdb.Value, index: int) -> bool:
    return int(bitmap[index // 64]) >> index % 64 & 1 != 0


def start_bit(address: int) -> int:
    return (address - int(required_variable("arena")["base"])) // WORD


def find_cell(address: int, block: gdb.Value, place: str) -> HeapObject | None:
    offset = address % BLOCK_BYTES
    if offset >= int(block["top"]):
        return None
    header = int(block["cell_header"]["bits"])
    size = (header & HEADER_SIZE) - WORD
    return HeapObject(address - offset % size, size, header, place)


def find_untyped(address: int, block: gdb.Value) -> HeapObject | None:
    """Its block's start bits are one for each cell, not one for each word."""
    found = find_cell(address, block, "fixed")
    if found is None:
        return None
    bit = start_bit(address - address % BLOCK_BYTES) + address % BLOCK_BYTES // found.size
    return found if has_bit(required_variable("arena")["starts"], bit) else None


def find_large(address: int, block: gdb.Value) -> HeapObject | None:
    """One that was freed may still have its header, but not its start bit."""
    cover = int(block["cover"])
    found = object_after(cover - WORD, "fixed") if cover != 0 else None
    if found is None or address >= found.address + found.size:
        found = look_back(address, address - address % BLOCK_BYTES, "fixed")
    if found is None:
        return None
    starts = required_variable("arena")["starts"]
    return found if has_bit(starts, start_bit(found.address - WORD)) else None


def find_old(address: int, block: gdb.Value) -> HeapObject | None:
    kind = str(block["kind"])
    if kind == "BLOCK_HEADED":
        place = "fixed" if block["never_moves"] else "old"
        return look_back(address, address - min(address % BLOCK_BYTES, MAX_CELL), place)
    if kind == "BLOCK_CELLS":
        return find_cell(address, block, "old, header-free")
    if kind == "BLOCK_UNTYPED":
        return find_untyped(address, block)
    return find_large(address, block) if kind == "BLOCK_FIXED" else None


def find_young(address: int, nursery: gdb.Value) -> HeapObject | None:
    """A segment's descriptor ends where it starts. Buffers are in the zone's upper half."""
    start = address & -(1 << int(nursery["segment_shift"]))
    is_high = address - int(nursery["base"]) >= int(nursery["zone_bytes"]) // 2
    if is_high and int(nursery["buffer_segment_count"]) != 0:
        return look_back(address, max(start, address - MAX_BUFFER - WORD), "young buffer")
    library = gdb.lookup_global_symbol(NEIGHBOURS["nursery"]).symtab.static_block()
    segment = gdb.Value(start).cast(gdb.lookup_type("struct segment", library).pointer())[-1]
    is_closed = has_bit(segment["closed"], (address - start) // mmap.PAGESIZE)
    place = "moved or dead" if is_closed else "young"
    return look_back(address, max(start, address - MAX_CELL), place)


def find(address: int) -> HeapObject | None:
    nursery = required_variable("nursery")
    arena = required_variable("arena")
    if 0 <= address - int(nursery["base"]) < int(nursery["zone_bytes"]):
        return find_young(address, nursery)
    offset = address - int(arena["base"])
    if 0 <= offset < int(arena["bytes"]):
        return find_old(address, arena["blocks"][offset // BLOCK_BYTES])
    return None


def element_type(name: str, size: int) -> gdb.Type | None:
    """The program's own type, if gdb knows one of that name and size."""
    spelling = {"bytes": "char", "untyped bytes": "char", "pointers": "void *"}.get(name, name)
    try:
        element = gdb.parse_and_eval(f"({spelling} *)0").type.target()
    except gdb.error:
        return None
    return element if element.sizeof == size else None


def describe(found: HeapObject) -> str:
    declared = required_variable("types")["table"][found.header >> HEADER_TYPE_SHIFT]
    name = declared["name"].string(errors="replace")
    element = element_type(name, int(declared["size"]))
    is_array = found.header & HEADER_ARRAY != 0
    title = f"{'array of ' if is_array else ''}{name} at {found.address:#x}"
    title += f": {found.size} bytes, {found.place}"
    if element is None:
        element, is_array = gdb.lookup_type("void").pointer(), True
    if is_array or found.header & HEADER_UNTYPED != 0:
        shown = min(found.size, gdb.parameter("max-value-size") or found.size)
        element = element.array(shown // max(element.sizeof, 1) - 1)
    contents = gdb.Value(found.address).cast(element.pointer()).dereference()
    return f"{title}\n{contents.format_string()}\n"


class PrintObject(gdb.Command):
    """Print the heap object that a pointer points at or into: its type, size, place and contents.

Usage: brink-print POINTER"""

    def __init__(self) -> None:
        super().__init__("brink-print", gdb.COMMAND_DATA, gdb.COMPLETE_EXPRESSION)

    def invoke(self, argument: str, _from_tty: bool) -> None:
        if not argument:
            raise gdb.GdbError("usage: brink-print POINTER")
        try:
            address = int(gdb.parse_and_eval(argument))
            found = find(address)
            if found is None:
                raise gdb.GdbError(f"{address:#x} is in no Brink object")
            gdb.write(describe(found))
        except gdb.error as error:
            raise gdb.GdbError(str(error)) from error


def install() -> None:
    IsCrash()
    PrintObject()
    pass_signal("SIGSEGV")
    pass_stop_signal(DEFAULT_STOP_SIGNAL)
    gdb.execute("catch signal SIGSEGV", to_string=True)
    gdb.breakpoints()[-1].condition = "$_brink_is_crash()"
    plant_breakpoints()
    gdb.events.new_objfile.connect(plant_breakpoints)
    gdb.events.stop.connect(on_stop)


install()
