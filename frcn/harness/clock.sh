#!/bin/sh
# Runs on a Linux board, beside the monitor: times it with the clock pinned and sampled.
#   clock.sh start RECIPE COMMAND...   returns at once; the measurement goes on by itself
#   clock.sh result                    waits a little, and prints the result if there is one
#   clock.sh stop                      ends any measurement and puts the clock back
# The settings to go back to are kept in a file, so even a run that lost power is undone by the next.
cd "$(dirname "$0")" || exit 1
sys=${FRCN_SYS:-/sys}
cpu=$sys/devices/system/cpu
core=$(sed -n 's/^Cpus_allowed_list:.*[^0-9]//p' /proc/self/status)
freq=$cpu/cpu$core/cpufreq

privileged() { "$@" 2>/dev/null || sudo -n "$@" 2>/dev/null; }
put() { echo "$2" 2>/dev/null >"$1" || echo "$2" | sudo -n tee "$1" >/dev/null 2>&1; }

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
    sleep 0.2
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
sample() {
    khz= flags=
    if [ "$recipe" = raspberry-pi ]; then
        # cpufreq goes on showing the requested clock while the firmware throttles.
        hz=$(privileged vcgencmd measure_clock arm | sed -n 's/^frequency.*=//p')
        khz=${hz:+$((hz / 1000))}
        flags=$(privileged vcgencmd get_throttled | sed -n 's/^throttled=//p')
    else
        [ -e "$freq/cpuinfo_cur_freq" ] && khz=$(privileged cat "$freq/cpuinfo_cur_freq")
        khz=${khz:-$(cat "$freq/scaling_cur_freq" 2>/dev/null)}
        flags=$(cat "$sys"/class/hwmon/*/oc*_event_cnt "$cpu/cpu$core"/thermal_throttle/*_count 2>/dev/null | tr '\n' ,)
    fi
    echo "sample ${khz:--} ${flags:--}"
}

measure() {
    trap 'kill $monitor; restore; exit' HUP INT TERM
    restore
    pin >run/facts
    on_one_core=
    taskset -c "$core" true 2>/dev/null && on_one_core="taskset -c $core"
    sample >run/samples
    $on_one_core ./frcn-monitor "$@" >run/replies 2>&1 &
    monitor=$!
    while sample >>run/samples && kill -0 $monitor; do sleep 0.05; done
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
    rm -rf run
    restore || { echo "the clock could not be put back; see $PWD/saved"; exit 1; }
    ;;
esac
