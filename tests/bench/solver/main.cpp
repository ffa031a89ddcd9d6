#include <fmt/format.h>
#include <omp.h>

#include <map>
#include <string_view>

#include "bench/solver/benchmarks.hpp"

int main(int argc, char** argv) {
  namespace bench = hornbeam::bench;
  const std::map<std::string_view, void (*)()> benchmarks{
      {"speed", bench::speed},       {"threads", bench::threads}, {"scaling", bench::scaling},
      {"accuracy", bench::accuracy}, {"kernel", bench::kernel},   {"macroparticles", bench::macroparticles}};
  const auto chosen = benchmarks.find(argc > 1 ? argv[1] : "speed");
  if (chosen == benchmarks.end() || argc > 2) {
    fmt::print(stderr, "Name one benchmark:");
    for (const auto& [name, run] : benchmarks) {
      fmt::print(stderr, " {}", name);
    }
    fmt::print(stderr, "\n");
    return 2;
  }
  omp_set_num_threads(1);
  chosen->second();
  return 0;
}
