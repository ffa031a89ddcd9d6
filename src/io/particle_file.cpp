#include "io/particle_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "hornbeam/core/error.hpp"
#include "io/astra_particles.hpp"
#include "io/gdf_particles.hpp"
#include "io/gpt_text_particles.hpp"
#include "io/hdf5.hpp"
#include "io/openpmd.hpp"
#include "io/text_particles.hpp"

namespace hornbeam {
namespace {

bool has_both_signs(const std::vector<double>& weights) {
  return std::ranges::any_of(weights, [](double w) { return w < 0; }) &&
         std::ranges::any_of(weights, [](double w) { return w > 0; });
}

void check_finite(const Bunch& bunch, const SourceLocation& where) {
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    if (!std::isfinite(norm(bunch.position.get(i)) + norm(bunch.momentum.get(i)) + bunch.time[i] +
                       bunch.weight[i])) {
      throw InputError(where,
                       fmt::format("particle {} has a value that is not finite, or far too large", i + 1),
                       "Correct or remove that particle.");
    }
  }
}

void settle_ids(Bunch& bunch, const SourceLocation& where) {
  if (bunch.id.empty()) {
    bunch.id.resize(bunch.size());
    std::iota(bunch.id.begin(), bunch.id.end(), 1);
    return;
  }
  auto sorted = bunch.id;
  std::ranges::sort(sorted);
  if (const auto twice = std::ranges::adjacent_find(sorted); twice != sorted.end()) {
    throw InputError(where, fmt::format("two particles have the id {}", *twice),
                     "Make the ids unique, or remove them.");
  }
}

ParticleFile read_any_format(const std::filesystem::path& path, const std::optional<Species>& species,
                             const std::optional<GroupChoice>& group) {
  if (is_gdf_file(path)) {
    return read_gdf_particles(path, species, group);
  }
  if (group) {
    throw InputError({path.string()},
                     fmt::format("only a GDF result has bunches to select by {}", group->name),
                     "Leave the selection out.");
  }
  if (hdf5::is_hdf5_file(path)) {
    return read_openpmd(path, species);
  }
  if (is_astra_particle_file(path)) {
    return read_astra_particles(path, species);
  }
  return is_gpt_text_particle_file(path) ? read_gpt_text_particles(path, species)
                                         : read_text_particles(path, species);
}

}  // namespace

ParticleFile read_signed_particle_file(const std::filesystem::path& path,
                                       const std::optional<Species>& species,
                                       const std::optional<GroupChoice>& group) {
  ParticleFile file = read_any_format(path, species, group);
  check_finite(file.bunch, {path.string()});
  settle_ids(file.bunch, {path.string()});
  if (!has_both_signs(file.bunch.weight)) {  // codes differ on the sign of an electron's weight
    std::ranges::for_each(file.bunch.weight, [](double& weight) { weight = std::abs(weight); });
  }
  return file;
}

ParticleFile read_particle_file(const std::filesystem::path& path, const std::optional<Species>& species,
                                const std::optional<GroupChoice>& group) {
  ParticleFile file = read_signed_particle_file(path, species, group);
  if (has_both_signs(file.bunch.weight)) {
    throw InputError({path.string()}, "the weights have both signs",
                     "A beam is of one species: give all weights the same sign.");
  }
  return file;
}

}  // namespace hornbeam
