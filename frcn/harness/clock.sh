#!/bin/sh
# Runs on a Linux board, beside the monitor: times it with the clock pinned and sampled.
#   clock.sh start RECIPE COMMAND...   returns at once; the measurement goes on by itself
#   clock.sh result                    waits a little, and prints the result if there is one
#   clock.sh stop                      ends any measurement and puts the clock back
# The settings to go back to are kept in a file, so even a run that lost power is undone by the next.
cd "$(dirname "$0")" || exit 1
sys=${FRCN_SYS:-/sys}
cpu=$sys/devices/system/cpu

# The allowed list includes offline cores, and a Jetson's power modes take some offline.
usable_cores() {
    for range in $(sed -n 's/^Cpus_allowed_list:[^0-9]*//p' /proc/self/status | tr , ' '); do
        for number in $(seq "${range%-*}" "${range#*-}"); do
            grep -qsx 0 "$cpu/cpu$number/online" && continue
            [ -e "$cpu/possible" ] && [ ! -d "$cpu/cpu$number" ] && continue # an empty socket
            echo "$number"
        done
    done
}

cores=$(usable_cores)
core=${cores##*[!0-9]}
other_core=${cores%%[!0-9]*}
freq=$cpu/cpu$core/cpufreq

wants_password() { grep -qsi 'password\|authentication' sudo-said; }
as_root() { ! wants_password && LC_ALL=C sudo -n "$@" 2>sudo-said; }
privileged() { "$@" 2>/dev/null || as_root "$@"; }
put() { echo "$2" 2>/dev/null >"$1" || echo "$2" | as_root tee "$1" >/dev/null; }

change() {
    [ -r "$1" ] || return 1
    was=$(cat "$1")
    [ "$was" = "$2" ] && return
    echo "$was $1" >>saved
    put "$1" "$2"
}

pin() {
    if [ "$recipe" = jetson ]; then
        echo "note $(privileged nvpmodel -q | head -n 1)"
        privileged jetson_clocks --store "$PWD/saved.jetson" >/dev/null && privileged jetson_clocks >/dev/null || return
    else
        change "$cpu/intel_pstate/no_turbo" 1
        change "$cpu/cpufreq/boost" 0
        change "$freq/scaling_governor" performance || return
        change "$freq/scaling_min_freq" "$(cat "$freq/scaling_max_freq")" || return
    fi
    echo "pinned $(cat "$freq/scaling_max_freq")"
}

restore() {
    if [ -e saved.jetson ]; then
        privileged jetson_clocks --restore "$PWD/saved.jetson" >/dev/null && rm -f saved.jetson || return
    fi
    [ -e saved ] || return 0
    sed '1!G;h;$!d' saved | while read -r was file; do
        [ "$(cat "$file")" = "$was" ] || put "$file" "$was" || exit
    done && rm saved
}

# Prints the clock in kHz and the throttle state, each as - if it cannot be read.
# Reading cpuinfo_cur_freq interrupts the core, and may hold it, so that needs the argument "intrusive".
sample() {
    khz='' flags=''
    if [ "$recipe" = raspberry-pi ]; then
        # cpufreq goes on showing the requested clock while the firmware throttles.
        hz=$(privileged vcgencmd measure_clock arm | sed -n 's/^frequency.*=//p')
        khz=${hz:+$((hz / 1000))}
        flags=$(privileged vcgencmd get_throttled | sed -n 's/^throttled=//p')
    else
        if [ "$1" = intrusive ] && [ -e "$freq/cpuinfo_cur_freq" ]; then
            khz=$(privileged cat "$freq/cpuinfo_cur_freq")
        fi
        khz=${khz:-$(cat "$freq/scaling_cur_freq" 2>/dev/null)}
        flags=$(cat "$sys"/class/hwmon/*/oc*_event_cnt "$cpu/cpu$core"/thermal_throttle/*_count 2>/dev/null | tr '\n' ,)
    fi
    echo "sample ${khz:--} ${flags:--}"
}

# An idle core reads as slow, so a sample counts only if the monitor was still running after it.
keep_sample() {
    taken=$(sample "$1")
    kill -0 "$monitor" && echo "$taken" >>run/samples
}

start_monitor() {
    $on_one_core ./frcn-monitor "$@" 2>&1 &
    monitor=$!
}

# Under the same load as the timing, but with nothing being timed.
sample_untimed() {
    set -- gate
    for _ in $(seq 50); do set -- "$@" 'time whole 20000'; done
    start_monitor "$@" >/dev/null
    sleep 0.2
    keep_sample intrusive
    kill "$monitor"
    wait "$monitor"
}

measure() {
    trap 'kill $monitor; restore; exit' HUP INT TERM
    restore
    pin >run/facts
    : >run/samples
    on_one_core='' apart=''
    taskset -c "$core" true && on_one_core="taskset -c $core"
    read -r self _ </proc/self/stat
    [ "$other_core" != "$core" ] && taskset -pc "$other_core" "$self" && apart=yes
    sample_untimed
    start_monitor "$@" >run/replies
    if [ "$apart" ]; then
        while sleep 0.05 && keep_sample; do :; done
    else
        echo "note with no second core to use, the clock was sampled only before and after" >>run/facts
    fi
    wait "$monitor"
    sample_untimed
    wants_password && echo "sudo wants a password" >>run/facts
    restore
    sort run/samples | uniq -c | sort -k3n >run/counted
    # The extremes of the clock and every throttle state are enough, and fit a slow console.
    { cat run/facts run/replies; echo "samples $(wc -l <run/samples)"; sed -n '1p;$p' run/counted; sort -u -k4 run/counted | head -n 8; } >run/whole
    mv run/whole run/result
}

action=$1 recipe=$2
case $action in
start)
    shift 2
    mkdir run 2>/dev/null || exit 0
    rm -f sudo-said
    measure "$@" >/dev/null 2>&1 </dev/null &
    echo $! >run/pid
    ;;
result)
    for _ in 1 2 3 4 5; do [ -e run/result ] || sleep 0.2; done
    cat run/result 2>/dev/null || true
    ;;
stop)
    pid=$(cat run/pid 2>/dev/null)
    if [ ! -e run/result ] && grep -qs clock.sh "/proc/$pid/cmdline"; then
        kill "$pid"
        for _ in 1 2 3 4 5 6 7 8 9 10; do grep -qs clock.sh "/proc/$pid/cmdline" && sleep 0.1; done
    fi
    rm -rf run sudo-said
    restore && exit
    echo "the clock could not be put back; see $PWD/saved"
    wants_password && echo "sudo wants a password"
    exit 1
    ;;
esac
