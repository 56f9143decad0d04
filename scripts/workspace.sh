# Sourced by ./run, ./test and scripts/setup, with $root set to the checkout.
# The set-up has two stages. Each ends by writing a stamp: a checksum of what it was made from.

workspace=$root/.workspace

ros_source() { if [ -n "${ROS_DISTRO:-}" ]; then echo "$ROS_DISTRO"; else echo wheels; fi; }

packages_checksum() {
    {
        echo "$root" "$(ros_source)"
        readlink -e "$workspace/venv/bin/python"
        cat "$root"/requirements/*.txt "$root/scripts/relocate_ros_wheels.py"
    } | cksum
}

# Python modules and configs are linked, not copied, so editing one needs no new build.
build_checksum() {
    {
        packages_checksum
        echo "$root"/config/*/* "$root"/launch/*.py
        cat "$root"/src/*/{package.xml,setup.*} "$root/src/microrobot_msgs"/{CMakeLists.txt,*/*.*} \
            "$root/colcon.meta" "$root/scripts/setup"
    } | cksum
}

is_current() { [ -f "$workspace/$1.stamp" ] && [ "$(<"$workspace/$1.stamp")" = "$("$1_checksum")" ]; }

enter_workspace() {
    is_current build || "$root/scripts/setup" >&2 </dev/null || exit
    . "$workspace/activate"
}
