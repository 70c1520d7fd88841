"""How XLA is asked to compile for the CPU."""

import os
from functools import cache
from typing import Any

import jax
from jax._src import compiler

# Options that this version of XLA does not know are left out.
CPU_OPTIONS: dict[str, str | int] = {
    "xla_cpu_use_fusion_emitters": False,  # halves the time to compile, and runs as fast
    "xla_cpu_multi_thread_eigen": False,  # each chain has one core
    "xla_cpu_experimental_ynn_fusion_type": "",  # its thread pool costs more than it saves here
    "xla_backend_optimization_level": 1,  # a quarter quicker to compile, and runs as fast
}

# XLA hands out each small operation of each year by itself, which takes longer than the arithmetic
# does. A loop that touches fewer bytes than this in one pass is made one piece of machine code
# instead. That runs several times as fast, but is slower to compile, and more so for larger loops.
SMALL_LOOP = "xla_cpu_small_while_loop_byte_threshold"
SMALL_LOOP_BYTES = 2_000_000


@cache
def cpu_options(whole_loops: bool) -> dict[str, Any]:
    _pass_on_small_loop()
    probe = jax.jit(lambda x: x).lower(jax.device_put(0.0, jax.devices("cpu")[0]))
    wanted = CPU_OPTIONS | ({SMALL_LOOP: SMALL_LOOP_BYTES} if whole_loops else {})
    known: dict[str, Any] = {}
    for name, value in wanted.items():
        if name in os.environ.get("XLA_FLAGS", ""):  # the user's own choice stands
            continue
        option: dict[str, Any] = {name: value}
        try:
            probe.compile(option)
        except jax.errors.JaxRuntimeError:
            continue
        known |= option
    return known


@cache
def _pass_on_small_loop() -> None:
    """Let SMALL_LOOP be an option of one program.

    JAX takes it only from XLA_FLAGS, which holds for a whole process, and only if it is set before
    JAX is first used. It is therefore added to the message that JAX sends to XLA.
    """
    usual: Any = compiler.get_compile_options

    def with_small_loop(*arguments: Any, **named: Any) -> Any:
        overrides = dict(named.get("env_options_overrides") or {})
        if (limit := overrides.pop(SMALL_LOOP, None)) is None:
            return usual(*arguments, **named)
        options = usual(*arguments, **named | {"env_options_overrides": overrides})
        entry = _field(1, SMALL_LOOP.encode()) + _field(2, str(limit).encode())
        # executable_build_options.debug_options.xla_backend_extra_options, by their numbers
        addition = _field(3, _field(3, _field(500, entry)))
        return options.ParseFromString(options.SerializeAsString() + addition)

    compiler.get_compile_options = with_small_loop


def _field(number: int, content: bytes) -> bytes:
    """As Protocol Buffers write one of under 128 bytes. Fields that are appended are merged in."""
    tag = number << 3 | 2
    return bytes([*([tag] if tag < 128 else [tag % 128 + 128, tag // 128]), len(content)]) + content
