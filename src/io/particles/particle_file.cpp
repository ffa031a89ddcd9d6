#include "io/particles/particle_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "beam/columns.hpp"
#include "core/parallel/shared_sort.hpp"
#include "hornbeam/core/error.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/particles/astra_particles.hpp"
#include "io/particles/gdf_particles.hpp"
#include "io/particles/gpt_text_particles.hpp"
#include "io/particles/impact_particles.hpp"
#include "io/particles/openpmd.hpp"
#include "io/particles/text_particles.hpp"

namespace hornbeam {
namespace {

bool has_both_signs(const std::vector<double>& weights, Communicator& ranks) {
  return ranks.any(std::ranges::any_of(weights, [](double w) { return w < 0; })) &&
         ranks.any(std::ranges::any_of(weights, [](double w) { return w > 0; }));
}

void check_finite(const Bunch& bunch, const SourceLocation& where) {
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    if (!row_of(bunch, i).is_finite()) {
      throw InputError(
          where, fmt::format("particle {} has a value that is not finite, or far too large", bunch.id[i]),
          "Correct or remove that particle.");
    }
  }
}

/// Bmad writes zeros for the spins that it has not tracked.
void drop_empty_spins(Bunch& bunch, Communicator& ranks) {
  bool is_polarised = false;
  for (std::size_t i = 0; i < bunch.spin.size(); ++i) {
    is_polarised = is_polarised || bunch.spin.get(i) != Vec3{};
  }
  if (bunch.has_spin && !ranks.any(is_polarised)) {
    bunch.has_spin = false;
    bunch.spin = {};
  }
}

ParticleFile read_any_format(const std::filesystem::path& path, const std::optional<Species>& species,
                             const std::optional<GroupChoice>& group, Communicator& ranks,
                             ParticleConvention convention) {
  if (convention == ParticleConvention::impact) {
    return read_impact_particles(path, species, ranks);
  }
  if (hdf5::is_hdf5_file(path)) {
    return read_openpmd(path, species, ranks, group.value_or(GroupChoice{}));
  }
  if (group && (group->name == "iteration" || !group->species.empty())) {
    throw InputError({path.string()}, "only an openPMD file has iterations and species to select",
                     "Leave the selection out.");
  }
  if (is_gdf_file(path)) {
    return read_gdf_particles(path, species, group, ranks);
  }
  if (group) {
    throw InputError(
        {path.string()},
        fmt::format("only a GDF result or an openPMD file has bunches to select by {}", group->name),
        "Leave the selection out.");
  }
  const LeadingRows start(path);
  if (is_astra_particle_file(start)) {
    return read_astra_particles(path, species, convention == ParticleConvention::astra, ranks);
  }
  return is_gpt_text_particle_file(start) ? read_gpt_text_particles(path, species, ranks)
                                          : read_text_particles(path, species, ranks);
}

}  // namespace

bool GroupChoice::accepts(double found) const {
  return std::abs(found - value) <= (name == "iteration" ? 0 : 1e-5 * std::abs(value) + 1e-20);
}

void share_out_charge(std::vector<double>& weights, double charge, Communicator& ranks) {
  const double total = ranks.sum_in_any_order(weights);
  const auto count = static_cast<double>(ranks.sum(weights.size()));
  for (double& weight : weights) {
    weight = total > 0 ? weight * (charge / total) : charge / count;
  }
}

void settle_ids(Bunch& bunch, const SourceLocation& where, Communicator& ranks) {
  if (ranks.sum(bunch.id.size()) == 0) {
    bunch.id.resize(bunch.size());
    std::iota(bunch.id.begin(), bunch.id.end(), ranks.sum_before(bunch.size()) + 1);
    return;
  }
  const auto sorted = sort_across(bunch.id, [](std::int64_t id) { return std::tuple{id}; }, ranks);
  if (const auto twice = std::ranges::adjacent_find(sorted); twice != sorted.end()) {
    throw InputError(where, fmt::format("two particles have the id {}", *twice),
                     "Make the ids unique, or remove them.");
  }
}

ParticleFile read_signed_particle_file(const std::filesystem::path& path,
                                       const std::optional<Species>& species,
                                       const std::optional<GroupChoice>& group, Communicator& ranks,
                                       ParticleConvention convention) {
  ParticleFile file = read_any_format(path, species, group, ranks, convention);
  settle_ids(file.bunch, {path.string()}, ranks);
  check_finite(file.bunch, {path.string()});
  drop_empty_spins(file.bunch, ranks);
  if (!has_both_signs(file.bunch.weight, ranks)) {  // codes differ on the sign of an electron's weight
    std::ranges::for_each(file.bunch.weight, [](double& weight) { weight = std::abs(weight); });
  }
  return file;
}

ParticleFile read_particle_file(const std::filesystem::path& path, const std::optional<Species>& species,
                                const std::optional<GroupChoice>& group, Communicator& ranks,
                                ParticleConvention convention) {
  ParticleFile file = read_signed_particle_file(path, species, group, ranks, convention);
  if (has_both_signs(file.bunch.weight, ranks)) {
    throw InputError({path.string()}, "the weights have both signs",
                     "A beam is of one species: give all weights the same sign.");
  }
  return file;
}

}  // namespace hornbeam
