#include <fmt/core.h>

#include "hornbeam/core/version.hpp"

int main() { fmt::print("hornbeam {}\n", hornbeam::version()); }
