# shellcheck shell=bash disable=SC2034
# What the scripts share: installing packages and building. Source this file.
# Progress goes to standard error, which leaves standard output to the program that is run.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${FRACDEAL_BUILD_DIR:-$root/build}

# The packages below are for the system's Python, which need not be first on the path.
python=$(PATH=/usr/bin:$PATH command -v python3 || echo /usr/bin/python3)

build_packages=(g++ cmake ninja-build ccache mold libdeal.ii-dev libfftw3-dev libopenblas-dev
  libsuitesparse-dev libcli11-dev nlohmann-json3-dev zlib1g-dev libpugixml-dev
  libhowardhinnant-date-dev)
python_packages=(python3 python3-numpy python3-scipy python3-matplotlib)
test_packages=(libgtest-dev libmuparser-dev libgmsh-dev git file dpkg-dev python3-vtk9 python3-meshio
  python3-mpmath "${python_packages[@]}")

# Installs those of the named Debian packages that are missing.
install_packages() {
  if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    echo "This system has no apt, so nothing is installed for you. fracdeal needs a C++17" \
      "compiler, CMake 3.19, FFTW3, CHOLMOD, UMFPACK, CLI11, nlohmann/json, zlib," \
      "pugixml, Howard Hinnant's date.h, and deal.II 9.4 to 9.8 with MPI and LAPACK." \
      "Its tests also need Gmsh, meshio and muParser." \
      "On Debian these are: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) =~ ^installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing, and so is sudo. As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# Configures the build directory, with the given CMake options.
configure() {
  local first=()
  if [[ ! -f $build/CMakeCache.txt ]]; then
    command -v ninja >/dev/null && first+=(-G Ninja)
    command -v ccache >/dev/null && first+=(-DCMAKE_CXX_COMPILER_LAUNCHER=ccache)
  fi
  cmake -S "$root" -B "$build" --log-level=WARNING "${first[@]}" \
    -DFRACDEAL_WERROR="${FRACDEAL_WERROR:-OFF}" "$@" >&2
}

# How many compilers may run at once. One needs up to 2 GB for a file that includes deal.II.
count_jobs() {
  local jobs memory
  jobs=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
  memory=$(awk '/^MemAvailable/ { print int($2 / 2000000) }' /proc/meminfo 2>/dev/null || true)
  ((${memory:-$jobs} >= jobs)) || jobs=$((memory > 0 ? memory : 1))
  echo "$jobs"
}

build_targets() {
  [[ -f $build/build.ninja || -f $build/Makefile ]] || configure
  cmake --build "$build" --parallel "$(count_jobs)" --target "$@" >&2
}
