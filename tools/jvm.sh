# shellcheck shell=bash
# Starts the JVM for the checkout's launcher and the archive's, which may first add to options. Keeps to Bash 3.2.

# Weights and caches live outside the heap, so it starts small and may still grow for compress.
options=(-XX:MaxRAMPercentage=75)
own_options="${PLEAT_JAVA_OPTS:-} ${JDK_JAVA_OPTIONS:-} ${JAVA_TOOL_OPTIONS:-}"
if [[ $own_options != *-XX:+Use*GC* ]]; then
    options+=(-XX:+UseSerialGC -Xms32m -Xmn16m)
fi
# Standard output is for results, and is where the JVM complains by default.
options+=(-XX:+DisplayVMOutputToStderr -Xlog:disable -Xlog:all=warning:stderr -XX:-UsePerfData)

# Whether the last --backend before any -- is native.
names_native() {
    local argument previous="" named=""
    for argument; do
        [[ $argument != -- ]] || break
        [[ $previous != --backend ]] || named=$argument
        [[ $argument != --backend=* ]] || named=${argument#*=}
        previous=$argument
    done
    [[ $named == [Nn][Aa][Tt][Ii][Vv][Ee] ]]
}

# Has the JVM cache the classes that a short run loads. If it cannot, an empty file keeps this from being tried again.
cache_classes() (
    copy=$(mktemp -d "${classes%/*}/copy.XXXXXX")
    trap 'rm -rf "$copy"' EXIT
    echo "Caching classes for a quicker start. This happens again only when Pleat or Java changes." >&2
    cd "$copy" || exit
    status=0
    java=(/usr/bin/env LC_ALL=C.UTF-8 "$JAVA_HOME/bin/java" "${options[@]}" -cp "$jar")
    if [[ $backend == native ]]; then
        "${java[@]}" -XX:AOTCacheOutput=classes dev.pleat.cli.Rehearsal . "$backend"
    else
        "${java[@]}" -XX:DumpLoadedClassList=list dev.pleat.cli.Rehearsal . "$backend" &&
            "${java[@]}" -Xshare:dump -XX:SharedClassListFile=list -XX:SharedArchiveFile=classes
    fi >log 2>&1 || status=$?
    if ((status >= 128)); then exit "$status"; fi
    if ((status != 0)) || [[ ! -f classes ]]; then
        mv log "$classes.log"
        echo "That failed, so Pleat starts a little slower. To try again, delete $classes, whose .log says why." >&2
        : >classes
    fi
    mv classes "$classes"
)

# launch JAR PREFIX ARGUMENT... runs the command. The paths of its caches of classes begin with PREFIX.
launch() {
    local jar=$1 prefix=$2 backend=auto key classes use_cache extra
    shift 2
    if names_native "$@"; then backend=native; fi
    # An incubator module keeps the JVM from caching linked classes, so it is left out where it has no use.
    if [[ $backend != native || ! ${1:-} =~ ^(run|chat)$ ]]; then
        options=(--add-modules jdk.incubator.vector "${options[@]}")
    fi

    # A cache suits one jar, JDK and class path, and these options. The JVM passes over one that does not suit it.
    if [[ ${1:-} =~ ^(run|chat)$ && -z ${own_options// /} && -w ${prefix%/*} && " $* " != *" --help "* ]]; then
        options+=(-XX:+UnlockDiagnosticVMOptions)
        if [[ $backend == native ]]; then
            # Cached machine code would crash on another kind of processor, which the JVM does not check for.
            options+=(-XX:-AOTAdapterCaching)
            use_cache=-XX:AOTCache
        else
            # C1 does not count a switch on a constant, as the Vector API has. C2 may then leave the case out of a kernel,
            # and have to compile it again.
            options+=(-XX:-UseSwitchProfiling)
            # Without linked classes, only the older kind of cache keeps lambdas.
            use_cache=-XX:SharedArchiveFile
        fi
        key="$JAVA_HOME ${options[*]} $(date -r "$jar" +%s) $(echo "${jar%/*}"/openblas-*)"
        key=$(cat "$JAVA_HOME/release" - <<<"$key" | cksum)
        classes=$prefix-${key%% *}.aot
        [[ -f $classes ]] || cache_classes </dev/null >&2
        if [[ -s $classes ]]; then
            options+=("-Xlog:aot*=off,cds*=off:stderr" "$use_cache=$classes")
        fi
    fi

    read -ra extra <<<"${PLEAT_JAVA_OPTS:-}"
    # The JVM decodes arguments and file names by the locale, except on macOS.
    exec /usr/bin/env LC_ALL=C.UTF-8 "$JAVA_HOME/bin/java" "${options[@]}" ${extra[@]+"${extra[@]}"} -jar "$jar" "$@"
}
