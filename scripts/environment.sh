# Sourced by the other scripts. `prepare ARGS...` brings .venv up to the lock file, passing
# ARGS to `uv sync`, and installs uv into .bootstrap first if the machine has none.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv="$root/.venv"

find_uv() {
    uv=$(command -v uv) || uv="$root/.bootstrap/bin/uv"
    if [ ! -x "$uv" ]; then
        python3 -m venv "$root/.bootstrap" >&2
        "$root/.bootstrap/bin/python" -m pip install --quiet uv >&2
    fi
}

prepare() {
    local wanted stamp
    wanted="$(cat "$root/uv.lock" "$root/pyproject.toml" | cksum) $root"
    stamp="$venv/.prepared$(printf '%s' "$*" | tr -c 'a-z' '-')"
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return
    echo "Setting up the environment in $venv" >&2
    find_uv
    UV_PROJECT_ENVIRONMENT="$venv" "$uv" sync --quiet --frozen --inexact --project "$root" "$@" >&2
    printf '%s' "$wanted" >"$stamp"
}
