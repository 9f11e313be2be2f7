# shellcheck shell=bash
# Sourced. launch SCRIPT ARGUMENT... runs one of this folder's scripts, with the packages that they need.
launch() {
    local root
    root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
    # shellcheck source=tools/python-env.sh
    . "$root/tools/python-env.sh"
    python_env bench "$root/bench/peers/requirements.txt"
    exec python "$root/bench/peers/$1" "${@:2}"
}
