#include "space_charge/tree/sample_check.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>

#include "core/kinematics.hpp"
#include "core/parallel/blocks.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::size_t sample_size = 64;
constexpr std::size_t strongest_few = 5;
/// Sums in single precision are good to a few times 1e-7.
constexpr double least_single_precision = 1e-6;

using Sums = std::array<FieldSum, sample_size>;

/// For each vector, the factor that shortens it to the longest of all but the strongest few.
std::vector<double> clipping_weights(const std::vector<Vec3>& vectors) {
  std::vector<double> lengths(vectors.size());
  std::ranges::transform(vectors, lengths.begin(), [](const Vec3& v) { return norm(v); });
  std::vector<double> sorted = lengths;
  std::ranges::nth_element(sorted, sorted.begin() + strongest_few, std::greater{});
  const double limit = sorted[strongest_few];
  for (double& length : lengths) {
    length = length > limit && limit > 0 ? limit / length : 1;
  }
  return lengths;
}

double rms(const std::vector<Vec3>& vectors,
           const std::vector<double>& weights = std::vector<double>(sample_size, 1)) {
  double sum = 0;
  for (std::size_t k = 0; k < vectors.size(); ++k) {
    sum += weights[k] * weights[k] * dot(vectors[k], vectors[k]);
  }
  return std::sqrt(sum / static_cast<double>(vectors.size()));
}

double clipped_rms(const std::vector<Vec3>& vectors) { return rms(vectors, clipping_weights(vectors)); }

double ratio(double error, double size) { return error == 0 ? 0 : error / size; }

double clipped_error(const std::vector<Vec3>& errors, const std::vector<Vec3>& exact) {
  const std::vector<double> weights = clipping_weights(exact);
  return ratio(rms(errors, weights), rms(exact, weights));
}

std::vector<Vec3> electric_fields(const std::vector<LabField>& fields) {
  std::vector<Vec3> result(fields.size());
  std::ranges::transform(fields, result.begin(), &LabField::electric);
  return result;
}

/// Divides the subtree into clusters of one shape that are each worth a task.
void list_blocks(const SourceTree& tree, ClusterIndex self, bool has_shapes,
                 std::vector<ClusterIndex>& blocks) {
  constexpr std::size_t largest_block = 4096;
  const Cluster& cluster = tree.clusters[self];
  if (cluster.is_leaf() || (cluster.count <= largest_block && (cluster.shape != no_shape || !has_shapes))) {
    blocks.push_back(self);
    return;
  }
  for (const ClusterIndex child : cluster.children(self)) {
    list_blocks(tree, child, has_shapes, blocks);
  }
}

/// The sampled particles, or their images, in a frame.
struct SampleTargets {
  std::vector<Vec3> positions;
  std::span<const double> sharpening;
  std::vector<std::size_t> own_places;  ///< of the sources to leave out, if any
};

/// Single precision serves for the targets that can have no close pair in the block.
Sums sum_block(const SourceTree& tree, ClusterIndex block, const PairLaw& law, const SampleTargets& targets) {
  const Cluster& cluster = tree.clusters[block];
  const ErrorBudget budget{
      .relative = law.precision,
      .allow_single_precision = law.precision >= least_single_precision && law.allows_single_precision()};
  const double thinnest_squared =
      cluster.shape != no_shape ? law.shapes[cluster.shape].reach.thinnest_squared : 0;
  const double least_gap_squared = budget.least_single_gap_squared(cluster.box, law) - thinnest_squared;
  const SourceRun run = tree.particles_of(block, cluster.shape);
  Sums sums{};
  for (const Precision precision : {Precision::single, Precision::full}) {
    std::array<std::array<double, sample_size>, 4> columns{};
    std::array<std::size_t, sample_size> chosen{};
    std::array<std::size_t, sample_size> excluded{};
    std::size_t count = 0;
    for (std::size_t k = 0; k < sample_size; ++k) {
      const Vec3& x = targets.positions[k];
      const double gap_squared = cluster.box.gap_squared(as_triple(x));
      if ((gap_squared > least_gap_squared && gap_squared < single_range_squared) ==
          (precision == Precision::single)) {
        std::tie(columns[0][count], columns[1][count], columns[2][count], columns[3][count]) =
            std::tuple(x.x, x.y, x.z, targets.sharpening[k]);
        excluded[count] = targets.own_places.empty() ? 0 : targets.own_places[k] - cluster.first;
        chosen[count++] = k;
      }
    }
    Sums found{};
    sum_pairs(law,
              {&tree.particles,
               {&run, count > 0 ? 1U : 0U},
               {{columns[0].data(), columns[1].data(), columns[2].data()}, count},
               precision == Precision::single ? cluster.box.centre : Triple{},
               precision,
               std::span(excluded).first(targets.own_places.empty() ? 0 : count),
               columns[3].data()},
              found.data());
    for (std::size_t k = 0; k < count; ++k) {
      sums[chosen[k]] = found[k];
    }
  }
  return sums;
}

Sums sum_all_sources(const Problem& problem, const SourceTree& tree, const PairLaw& law,
                     const SampleTargets& targets) {
  std::vector<ClusterIndex> blocks;
  if (!tree.clusters.empty()) {
    list_blocks(tree, 0, problem.has_shapes(), blocks);
  }
  const auto add = [](Sums& into, const Sums& more) {
    for (std::size_t k = 0; k < sample_size; ++k) {
      std::ranges::transform(into[k], more[k], into[k].begin(), std::plus{});
    }
  };
  Sums total{};
  for (const Sums& block : map_blocks(blocks.size(), 1, [&](std::size_t k, std::size_t) {
         return sum_block(tree, blocks[k], law, targets);
       })) {
    add(total, block);
  }
  return problem.ranks.combine(total, add);
}

}  // namespace

SampleCheck::SampleCheck(const Problem& problem, const SourceTree& tree, double shift)
    : problem_(problem), exact_(sample_size), from_images_(sample_size) {
  // Within its stratum each place is irregular, or all would lie at the same corner of their clusters.
  const auto count = static_cast<double>(problem.summary.count);
  const std::size_t before = problem.ranks.sum_before(problem.charges.size());
  for (std::size_t k = 0; k < sample_size; ++k) {
    const auto stratum = static_cast<double>(k);
    const double share = (stratum + std::fmod(shift + (stratum + 1) * std::numbers::phi, 1)) / sample_size;
    const auto place = static_cast<std::size_t>(share * count);
    if (place < before) {
      ++first_own_;
    } else if (place - before < problem.charges.size()) {
      particles_.push_back(static_cast<std::size_t>(tree.input_index[place - before]));
      positions_.push_back(problem.charges.position.get(particles_.back()));
      momenta_.push_back(problem.charges.momentum.get(particles_.back()));
      sharpening_.push_back(problem.sharpening_of(particles_.back()));
    }
  }
  positions_ = problem.ranks.concatenate(positions_);
  momenta_ = problem.ranks.concatenate(momenta_);
  sharpening_ = problem.ranks.concatenate(sharpening_);
}

std::vector<std::size_t> SampleCheck::places_in(const SourceTree& tree) const {
  std::vector<std::size_t> places(sample_size, problem_.charges.size());
  for (std::size_t k = 0; k < particles_.size(); ++k) {
    places[first_own_ + k] = tree.place_of[particles_[k]];
  }
  return places;
}

double SampleCheck::add_family(const SourceTree& tree, const BeamFrame& frame, const PairLaw& law) {
  double typical = 0;
  for (const Side& side : problem_.sides) {
    SampleTargets targets{.sharpening = sharpening_};
    for (const Vec3& position : positions_) {
      targets.positions.push_back(frame.position(side.target(position)));
    }
    // A point has no field at its own centre, so only its image has to be left out.
    if (side.is_image() && !problem_.has_shapes()) {
      targets.own_places = places_in(tree);
    }
    const Sums sums = sum_all_sources(problem_, tree, law, targets);
    std::vector<Vec3> strengths;
    for (std::size_t k = 0; k < sample_size; ++k) {
      const LabField field = side.field_at_particle(frame.to_lab(sums[k]));
      exact_[k] += field;
      from_images_[k] += side.is_image() ? field : LabField{};
      strengths.push_back({sums[k][0], sums[k][1], sums[k][2]});
    }
    typical = std::max(typical, clipped_rms(strengths));
  }
  return typical;
}

Vec3 SampleCheck::force(std::size_t k, const LabField& field) const {
  const Vec3 velocity = constants::speed_of_light * beta_of(momenta_[k]);
  return field.electric + cross(velocity, field.magnetic);
}

std::vector<Vec3> SampleCheck::forces(const std::vector<LabField>& fields) const {
  std::vector<Vec3> result;
  result.reserve(sample_size);
  for (std::size_t k = 0; k < sample_size; ++k) {
    result.push_back(force(k, fields[k]));
  }
  return result;
}

double SampleCheck::typical_force() const { return clipped_rms(forces(exact_)); }

double SampleCheck::typical_electric_field() const { return clipped_rms(electric_fields(exact_)); }

double SampleCheck::image_force() const { return rms(forces(from_images_)); }

SampleCheck::Errors SampleCheck::measure(const Fields& fields) const {
  std::vector<LabField> errors;
  for (const std::size_t i : particles_) {
    const LabField& exact = exact_[first_own_ + errors.size()];
    errors.push_back({fields.electric.get(i) - exact.electric, fields.magnetic.get(i) - exact.magnetic});
  }
  errors = problem_.ranks.concatenate(errors);
  const std::vector<Vec3> force_errors = forces(errors);
  const std::vector<Vec3> exact_forces = forces(exact_);
  return {ratio(rms(force_errors), rms(exact_forces)),
          std::max(clipped_error(force_errors, exact_forces),
                   clipped_error(electric_fields(errors), electric_fields(exact_)))};
}

}  // namespace hornbeam::space_charge
