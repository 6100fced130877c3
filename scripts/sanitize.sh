#!/bin/sh
# Runs the tests of the core and of the simulator's C, and the fuzzing, on a build with ASan and UBSan.
# Any finding ends the run.
set -eu
python=${1:-python3}
folder=build/sanitized
checks="-fsanitize=address,undefined,float-cast-overflow,bounds-strict -fno-sanitize-recover=all"

CC=gcc CFLAGS="-g -fno-wrapv $checks" LDFLAGS="$checks" "$python" onboard/build_core.py "$folder" >/dev/null
# Python is not built with ASan, so the runtime must come first, and see each of Python's allocations.
# Its report goes to the real stderr, which pytest would swallow unless it captures only Python's.
# Naming each as a plugin imports this build before the ordinary one can be found.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)" \
    ASAN_OPTIONS=detect_leaks=0:malloc_context_size=0 PYTHONMALLOC=malloc CFDOCK_CORE_FOLDER="$folder" \
    "$python" -m pytest -q --capture=sys -o "pythonpath=$folder ." -p _cfdock_core -p _cfdock_sim \
    -p no:pytest-qt -W ignore::pytest.PytestConfigWarning \
    tests/test_core.py tests/onboard/test_fuzz.py tests/estimation/test_settling.py tests/estimation/test_layouts.py \
    tests/sim/test_compiled.py
