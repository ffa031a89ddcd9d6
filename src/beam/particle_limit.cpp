#include "beam/particle_limit.hpp"

#include <fmt/format.h>

#include "core/memory.hpp"

namespace hornbeam {

std::optional<std::string> particle_excess(double count, double bytes_each) {
  constexpr double most_in_beam = 2e9;  // the solver's indices have 31 bits
  if (count > most_in_beam) {
    return fmt::format("{:.10g} particles are too many: the limit is {:.0f}", count, most_in_beam);
  }
  if (const auto shortfall = memory_shortfall(count * bytes_each)) {
    return fmt::format("{:.0f} particles are too many: they need {}", count, *shortfall);
  }
  return std::nullopt;
}

std::optional<std::string> particle_excess(double count, const Communicator& ranks) {
  return particle_excess(count, least_bytes_per_particle / static_cast<double>(ranks.size()));
}

void check_particle_count(double count, const SourceLocation& where, const Communicator& ranks) {
  if (const auto excess = particle_excess(count, ranks)) {
    throw InputError(where, *excess, fewer_particles);
  }
}

}  // namespace hornbeam
