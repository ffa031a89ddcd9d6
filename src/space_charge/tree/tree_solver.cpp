#include "space_charge/tree/tree_solver.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>

#include "core/parallel/blocks.hpp"
#include "space_charge/direct_sum.hpp"
#include "space_charge/distributed/remote_sources.hpp"
#include "space_charge/momentum_families.hpp"
#include "space_charge/smoothing_error.hpp"
#include "space_charge/tree/sample_check.hpp"
#include "space_charge/tree/traversal.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::size_t fewest_for_tree = 400;  // below this, the direct sum is quicker
constexpr int most_retries = 3;               // after which the direct sum takes over
constexpr std::size_t samples_in_doubt = 8;
constexpr double best_single_accuracy = 3e-6;
// Shares of the tolerance.
constexpr double accepted_sample_error = 0.75;  // below 1, since the sample is small
constexpr double doubtful_sample_error = 1.8;   // up to which it may be the sample's bad luck
constexpr double aim_of_retry = 0.35;
constexpr double shape_precision = 0.5;
constexpr double allowed_momentum_bias = 0.3;
constexpr double negligible_images = 0.1;
constexpr double reference_precision = 0.11;  // just enough for the rough kernels of shapes at 1e-2

/// The memory that one solve hands to the next.
struct Workspace {
  SourceTree tree;
  VectorColumns mirrored_positions;
  std::vector<double> sharpening;  ///< in the order of the tree
  Column sums;                     ///< a FieldSum for each particle; scratch while a tree is built
};

/// From 3 at 1e-2 to 10 at 1e-8. A higher one would cost more to prepare than it saves.
std::size_t top_degree_for(double tolerance) {
  return std::min(highest_degree, static_cast<std::size_t>(0.85 - 1.3 * std::log10(tolerance)));
}

/// Smaller leaves trade pairs for bookkeeping, which pays where pairs are dear.
std::size_t leaf_size_for(double tolerance, const LocalShapes& shapes) {
  const bool dear = std::ranges::any_of(
      shapes.of_part, [](const ParticleShape& shape) { return shape.kind != ShapeKind::sphere; });
  const double size = (dear ? 64 : 80) * std::pow(1e-3 / tolerance, dear ? 0 : 0.07);
  return std::min(static_cast<std::size_t>(size), most_in_rigid_body);
}

/// The real error per error that the budget allows. It grows with the degrees, which make interactions
/// dearer, and falls with the count, since near neighbours matter less. The powers hold it level on Gaussian
/// beams.
double budget_usage(double accuracy, std::size_t count) {
  return std::pow(1e-3 / accuracy, 0.12) * std::pow(1e5 / std::min(static_cast<double>(count), 3e6), 0.08);
}

class TreeSolve {
 public:
  TreeSolve(const Problem& problem, Workspace& workspace)
      : problem_(problem),
        tolerance_(problem.options.tolerance),
        workspace_(workspace),
        references_(choose_families(problem.summary.sample_momenta, tolerance_)),
        sample_(problem, tree_of(0)) {
    for (std::size_t family = 0; family < references_.size(); ++family) {
      const SourceTree& tree = tree_of(family);
      typical_sums_.push_back(sample_.add_family(tree, frame_, law(reference_precision * tolerance_)));
    }
    with_images_ = problem.sides.size() > 1 && !images_are_negligible();
  }

  SolveReport run(Fields& fields) {
    double strictness = 1;
    for (int retries = 0; retries <= most_retries; ++retries) {
      has_fields_ = false;
      for (std::size_t family = references_.size(); family-- > 0;) {  // the last one's tree is at hand
        add_family(family, strictness, fields);
      }
      SampleCheck::Errors errors = sample_.measure(fields);
      if (errors.worst > accepted_sample_error * tolerance_ &&
          errors.worst < doubtful_sample_error * tolerance_) {
        errors = with_more_samples(errors, fields);
      }
      if (errors.worst <= accepted_sample_error * tolerance_) {
        return {errors.force, retries};
      }
      // Where the estimates have failed, the error falls more slowly than the budget.
      strictness *= std::max(1e-2, std::pow(aim_of_retry * tolerance_ / errors.worst, 1.5));
    }
    sum_directly(problem_, reference_precision * tolerance_, fields);
    return {sample_.measure(fields).force, most_retries + 1};
  }

 private:
  [[nodiscard]] PairLaw law(double precision) const {
    PairLaw result = problem_.law_in(frame_, precision);
    result.comoving = comoving_;
    return result;
  }

  /// A few particles have most of the error, so one sample often overrates it. More cost far less than a
  /// retry.
  SampleCheck::Errors with_more_samples(SampleCheck::Errors errors, const Fields& fields) {
    std::vector<SampleCheck> samples;
    for (std::size_t k = 1; k < samples_in_doubt; ++k) {
      samples.emplace_back(problem_, tree_of(0), static_cast<double>(k) / samples_in_doubt);
    }
    for (std::size_t family = 0; family < references_.size(); ++family) {
      const SourceTree& tree = tree_of(family);
      for (SampleCheck& sample : samples) {
        sample.add_family(tree, frame_, law(reference_precision * tolerance_));
      }
    }
    for (const SampleCheck& sample : samples) {
      const auto [force, worst] = sample.measure(fields);
      errors = {std::hypot(errors.force, force), std::hypot(errors.worst, worst)};
    }
    return {errors.force / std::sqrt(samples_in_doubt), errors.worst / std::sqrt(samples_in_doubt)};
  }

  /// Farther off than the bunch is long.
  [[nodiscard]] bool images_are_distant() const {
    const ChargeSummary& summary = problem_.summary;
    return std::ranges::all_of(problem_.sides, [&](const Side& side) {
      return side.kind != Side::Kind::mirrored ||
             std::max(summary.lowest_z - side.z, side.z - summary.highest_z) >
                 summary.highest_z - summary.lowest_z;
    });
  }

  /// Of the squared error. The accuracy of distant images is cheap.
  [[nodiscard]] double share_of_images() const {
    return !with_images_ ? 0 : images_are_distant() ? 0.1 : 0.5;
  }

  /// The sample speaks for all particles only once the images are distant.
  [[nodiscard]] bool images_are_negligible() const {
    return images_are_distant() &&
           sample_.image_force() < negligible_images * tolerance_ *
                                       std::min(sample_.typical_force(), sample_.typical_electric_field());
  }

  /// Sets `frame_` and builds the family's tree, unless it is the one at hand.
  SourceTree& tree_of(std::size_t family) {
    SourceTree& tree = workspace_.tree;
    if (family_at_hand_ == family) {
      return tree;
    }
    family_at_hand_ = family;
    frame_ = problem_.frame_for(references_[family]);
    comoving_ = problem_.law_in(frame_, tolerance_).comoving;
    const Charges& charges = problem_.charges;
    const std::size_t count = charges.size();
    FrameParticles& particles = tree.particles;
    particles.position.reserve(count);
    particles.charge.reserve(count);
    particles.momentum.reserve(comoving_ ? 0 : count);
    workspace_.sums.reserve((comoving_ ? 4 : 6) * count);  // building takes four
    workspace_.sharpening.resize(problem_.shapes.sharpening.size());

    for_each_index(count, [&](std::size_t place) {
      particles.position.set(place, frame_.position(charges.position.get(problem_.particle_at(place))));
    });
    tree.own_particles = count;
    tree.clusters.clear();
    if (count > 0) {
      tree.clusters = build_cluster_tree(particles.position, tree.input_index, count,
                                         leaf_size_for(tolerance_, problem_.shapes), SplitRule::compact,
                                         workspace_.sums, problem_.shapes.parts.ends);
    }
    fill_tree(family);
    return tree;
  }

  /// Brings one array into the order of the tree at hand. One at a time, they stay in the cache.
  void gather(const std::vector<double>& values, double* to) const {
    const double* const index = workspace_.tree.input_index.data();
    for_each_index(values.size(), [=, from = values.data()](std::size_t place) {
      to[place] = from[static_cast<std::int64_t>(index[place])];
    });
  }

  void gather(const Vec3Array& values, VectorColumns& to) const {
    gather(values.x, to.axis[0].data());
    gather(values.y, to.axis[1].data());
    gather(values.z, to.axis[2].data());
  }

  /// Gives the tree at hand all but its positions.
  void fill_tree(std::size_t family) {
    SourceTree& tree = workspace_.tree;
    FrameParticles& particles = tree.particles;
    tree.place_of.resize(tree.own_particles);
    for_each_index(tree.own_particles, [&](std::size_t place) {
      const std::size_t i = problem_.particle_at(static_cast<std::uint32_t>(tree.input_index[place]));
      tree.input_index[place] = static_cast<std::uint32_t>(i);
      tree.place_of[i] = static_cast<std::uint32_t>(place);
    });
    gather(problem_.shapes.sharpening, workspace_.sharpening.data());
    gather(problem_.charges.charge, particles.charge.data());
    if (!comoving_) {
      gather(problem_.charges.momentum, particles.momentum);
    }
    for_each_index(tree.own_particles, [&](std::size_t place) {
      particles.charge[place] = frame_.charge(particles.charge[place]);
      if (!comoving_) {
        const Vec3 u = particles.momentum.get(place);
        particles.momentum.set(place, frame_.momentum(u));
        if (references_.size() > 1 && nearest_family(references_, u) != family) {
          particles.charge[place] = 0;
        }
      }
    });
  }

  /// For one pass over the tree at hand, which may have the relative error `relative`. Also sets the law's
  /// precision.
  ErrorBudget budget_for(std::size_t family, double relative, PairLaw& pair_law) const {
    const double force_gain = rms_force_gain(workspace_.tree, pair_law, problem_.ranks);
    const double electric_gain = std::sqrt((1 + 2 * frame_.gamma() * frame_.gamma()) / 3);
    const double absolute =
        relative / frame_.electric_unit() *
        std::min(sample_.typical_force() / force_gain, sample_.typical_electric_field() / electric_gain);
    // Where the force is what little remains of this family's field, that field has to be more accurate.
    const double accuracy = std::clamp(absolute / std::max(typical_sums_[family], 1e-300), 1e-12, relative);
    // A rough kernel scales each pair's force as a whole, but harmonic nodes spread its noise over all
    // components.
    pair_law.precision = shape_precision * (problem_.has_shapes() ? relative : accuracy);
    // An image moves against the beam, so its E and v x B add up where those of the beam cancel.
    const double transverse = frame_.gamma() * (1 + frame_.beta() * frame_.beta());
    const double image_gain = std::sqrt((1 + 2 * transverse * transverse) / 3);
    const double for_images = relative / frame_.electric_unit() * sample_.typical_force() / image_gain;
    const double images_to_beam = std::sqrt(share_of_images() / (1 - share_of_images()));
    return {absolute / budget_usage(accuracy, problem_.summary.count),
            relative,
            accuracy > best_single_accuracy && pair_law.allows_single_precision(),
            top_degree_for(accuracy),
            allowed_momentum_bias * accuracy,
            (for_images < absolute ? for_images / absolute : 1) * images_to_beam};
  }

  void add_family(std::size_t family, double strictness, Fields& fields) {
    SourceTree& tree = tree_of(family);
    const double relative = strictness * tolerance_ *
                            std::sqrt((1 - share_of_images()) / static_cast<double>(references_.size()));
    PairLaw pair_law = law(shape_precision * relative);
    const ErrorBudget budget = budget_for(family, relative, pair_law);
    make_proxies(tree, pair_law, budget);

    // The first image shares the remote sources of the particles. The others take turns, to save memory.
    add_sides(true, with_images_ ? &problem_.sides[1] : nullptr, pair_law, budget, fields);
    for (std::size_t k = 2; with_images_ && k < problem_.sides.size(); ++k) {
      add_sides(false, &problem_.sides[k], pair_law, budget, fields);
    }
  }

  /// Adds the field of the particles themselves if `with_real`, and that of an `image` if there is one.
  void add_sides(bool with_real, const Side* image, const PairLaw& pair_law, const ErrorBudget& budget,
                 Fields& fields) {
    SourceTree& tree = workspace_.tree;
    const std::size_t own_clusters = tree.clusters.size();
    const double* const sharpening = workspace_.sharpening.empty() ? nullptr : workspace_.sharpening.data();
    std::vector<TargetTree> targets;
    std::vector<Cluster> mirrored;
    if (with_real) {
      targets.push_back({tree.clusters, &tree.particles.position, sharpening, false});
    }
    if (image != nullptr) {
      const double sharers = std::sqrt(static_cast<double>(problem_.sides.size() - 1));
      mirrored = mirror_clusters(*image);
      targets.push_back({mirrored, &workspace_.mirrored_positions, sharpening, true,
                         budget.image_scale / (sharers * image->weight)});
    }
    RemoteSources remote(tree, targets, pair_law, budget, problem_.ranks);
    for (std::size_t round = 0; round < remote.rounds(); ++round) {
      remote.fetch(round);
      if (with_real || !problem_.ranks.is_alone()) {
        make_rigid_bodies(tree, pair_law);
      }
      if (with_real) {
        targets.front().clusters = std::span(tree.clusters).first(own_clusters);  // they may have moved
        add_side(targets.front(), problem_.sides.front(), pair_law, budget, fields);
      }
      if (image != nullptr) {
        add_side(targets.back(), *image, pair_law, budget, fields);
      }
    }
    tree.keep_clusters(own_clusters);
  }

  /// Moves the particles of the tree at hand to their targets for an image, and returns its clusters there.
  std::vector<Cluster> mirror_clusters(const Side& image) {
    const SourceTree& tree = workspace_.tree;
    if (tree.clusters.empty()) {
      return {};
    }
    VectorColumns& mirrored = workspace_.mirrored_positions;
    mirrored.reserve(tree.own_particles);
    gather(problem_.charges.position, mirrored);
    for_each_index(tree.own_particles, [&](std::size_t place) {
      mirrored.set(place, frame_.position(image.target(mirrored.get(place))));
    });
    return refit_cluster_tree(tree.clusters, mirrored);
  }

  void add_side(const TargetTree& targets, const Side& side, const PairLaw& pair_law,
                const ErrorBudget& budget, Fields& fields) {
    sum_over_tree(workspace_.tree, targets, pair_law, budget.scaled(targets.error_scale), workspace_.sums);
    const std::size_t count = problem_.charges.size();
    fields.electric.resize(count);
    fields.magnetic.resize(count);
    const auto sum_of = [sums = workspace_.sums.data(), places = workspace_.tree.place_of.data(),
                         components = pair_law.components()](std::size_t i) {
      return sums + components * places[i];
    };
    for_each_index(count, [&, side, frame = frame_](std::size_t i) {
      constexpr std::size_t look_ahead = 24;
      __builtin_prefetch(sum_of(std::min(i + look_ahead, count - 1)) + 1);
      const double* const s = sum_of(i);
      LabField field =
          frame.to_lab(comoving_ ? FieldSum{s[0], s[1], s[2]} : FieldSum{s[0], s[1], s[2], s[3], s[4], s[5]});
      if (side.is_image()) {
        field = side.field_at_particle(field);
      }
      field += has_fields_ ? LabField{fields.electric.get(i), fields.magnetic.get(i)} : LabField{};
      fields.electric.set(i, field.electric);
      fields.magnetic.set(i, field.magnetic);
    });
    has_fields_ = true;
  }

  const Problem& problem_;
  double tolerance_;
  Workspace& workspace_;
  std::vector<Vec3> references_;
  std::optional<std::size_t> family_at_hand_;
  BeamFrame frame_;
  bool comoving_ = false;
  SampleCheck sample_;
  std::vector<double> typical_sums_;
  bool with_images_ = false;
  bool has_fields_ = false;  ///< of this attempt; until then they are overwritten
};

class TreeSolver final : public Solver {
 public:
  TreeSolver(const SolverOptions& options, Communicator& ranks) : options_(options), ranks_(ranks) {}

  SolveReport solve(const Charges& charges, Fields& fields) override {
    const Problem problem(charges, options_, ranks_, walls.anode_z);
    outcome.misfit = brief.is_review ? estimate_smoothing_error(problem) : std::nullopt;
    if (problem.summary.gross_charge == 0) {
      clear_fields(fields, charges.size());
      return {};
    }
    if (problem.summary.count < fewest_for_tree) {
      sum_directly(problem, reference_precision * options_.tolerance, fields);
      return {};
    }
    return TreeSolve(problem, workspace_).run(fields);
  }

 private:
  SolverOptions options_;
  Communicator& ranks_;
  Workspace workspace_;
};

}  // namespace

std::unique_ptr<Solver> make_tree_solver(const SolverOptions& options, Communicator& ranks) {
  return std::make_unique<TreeSolver>(options, ranks);
}

}  // namespace hornbeam::space_charge
