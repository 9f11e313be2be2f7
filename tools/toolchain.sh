# shellcheck shell=bash
# Sourced by the launchers, check and .ci/run. Keeps to Bash 3.2, which is what macOS has.

# The program that marks a JDK. The archive's launcher builds nothing, and makes do with java.
jdk_program=javac

# Reads the release file, since starting each JVM to ask would cost more than most commands take.
is_jdk_25() {
    local line pattern='^JAVA_VERSION="([0-9]+)'
    [[ -x $1/bin/$jdk_program && -r $1/release ]] || return 1
    while IFS= read -r line; do
        if [[ $line =~ $pattern ]]; then
            ((BASH_REMATCH[1] >= 25))
            return
        fi
    done <"$1/release"
    return 1
}

jdks_on_path() {
    local program
    type -ap "$jdk_program" | while IFS= read -r program; do
        program=$(readlink -f "$program" 2>/dev/null || echo "$program")
        echo "${program%/bin/*}"
    done
}

jdks_in_usual_places() {
    local mac=Library/Java/JavaVirtualMachines home=${HOME:-/nonexistent}
    printf '%s\n' \
        /usr/lib/jvm/* /usr/lib64/jvm/* /usr/java/* /opt/java/* /opt/*jdk* /usr/local/*jdk* \
        {"$home",}/$mac/*/Contents/Home {/opt/homebrew,/usr/local}/opt/openjdk*/libexec/openjdk.jdk/Contents/Home \
        /home/linuxbrew/.linuxbrew/opt/openjdk*/libexec \
        "${SDKMAN_DIR:-$home/.sdkman}"/candidates/java/* \
        "$home"/{.jdks,.gradle/jdks,.asdf/installs/java,.local/share/mise/installs/java,.jbang/cache/jdks}/* \
        {"${CONDA_PREFIX:-/opt/conda}","${MAMBA_ROOT_PREFIX:-$home/micromamba}"}{,/envs/*}/lib/jvm \
        "$home"/{.conda,.local/share/mamba,miniconda3,miniforge3,anaconda3}{,/envs/*}/lib/jvm \
        "${XDG_CACHE_HOME:-$home/.cache}"/pleat/jdk/lib/jvm
}

# Exports JAVA_HOME as a JDK 25 or later, or fails if there is none.
find_jdk() {
    local candidate
    is_jdk_25 "${JAVA_HOME:-/nonexistent}" && return
    while IFS= read -r candidate; do
        if is_jdk_25 "$candidate"; then
            export JAVA_HOME=$candidate
            return
        fi
    done <<<"$(jdks_on_path; jdks_in_usual_places)"
    return 1
}

require_jdk() {
    find_jdk && return
    echo "Pleat needs JDK 25 or later, and none was found. Set JAVA_HOME to one, or install one:" >&2
    echo "  apt install openjdk-25-jdk, brew install openjdk, or conda install -c conda-forge openjdk=25" >&2
    exit 1
}

require_maven() {
    command -v mvn >/dev/null && return
    echo "Pleat is built with Maven, and mvn is not on PATH. Install it:" >&2
    echo "  apt install maven, brew install maven, or conda install -c conda-forge maven" >&2
    exit 1
}
