#include "space_charge/published/paper_treecode.hpp"

#include <fmt/format.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/kinematics.hpp"
#include "core/require.hpp"
#include "hornbeam/core/error.hpp"
#include "space_charge/problem.hpp"
#include "space_charge/published/paper_kernel.hpp"
#include "space_charge/tree/cluster_tree.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr int highest_published_degree = 12;

/// Chebyshev points of the second kind on [-1, 1].
class ChebyshevPoints {
 public:
  using Values = std::array<double, highest_published_degree + 1>;

  explicit ChebyshevPoints(int degree) : count(static_cast<std::size_t>(degree) + 1) {
    for (std::size_t k = 0; k < count; ++k) {
      points[k] = std::cos(constants::pi * static_cast<double>(k) / degree);
    }
  }

  /// The Lagrange polynomials at x, in the second barycentric form.
  [[nodiscard]] Values lagrange(double x) const {
    Values values{};
    double sum = 0;
    for (std::size_t k = 0; k < count; ++k) {
      if (x == points[k]) {
        values = {};
        values[k] = 1;
        return values;
      }
      values[k] = (k % 2 == 0 ? 1 : -1) * (k == 0 || k + 1 == count ? 0.5 : 1) / (x - points[k]);
      sum += values[k];
    }
    for (double& value : values) {
      value /= sum;
    }
    return values;
  }

  std::size_t count;
  Values points{};
};

class PaperTree {
 public:
  /// Splits and admits clusters with z stretched by `stretch`. The far field has gamma beta `far_momentum`.
  PaperTree(const Charges& charges, const SolverOptions& options, double stretch, double far_momentum)
      : chebyshev_(options.degree),
        proxy_count_(chebyshev_.count * chebyshev_.count * chebyshev_.count),
        stretch_(stretch),
        eta_(options.eta) {
    const std::size_t count = charges.size();
    const Vec3 origin = charges.position.get(0);
    stretched_.reserve(count);
    for (std::size_t i = 0; i < count; ++i) {
      const Vec3 x = charges.position.get(i) - origin;
      stretched_.set(i, {x.x, x.y, stretch * x.z});
    }
    Column scratch;
    scratch.reserve(4 * count);
    const std::size_t leaf_size = options.leaf_size > 0 ? options.leaf_size : proxy_count_;
    clusters_ = build_cluster_tree(stretched_, input_index_, count, leaf_size, SplitRule::median, scratch);
    allocate_sources(count);
    for (std::size_t place = 0; place < count; ++place) {
      const std::size_t i = input_index(place);
      const Vec3 u = charges.momentum.get(i);
      sources_.position.set(place, charges.position.get(i) - origin);
      sources_.kernel_momentum.set(place, u);
      sources_.energy[place] = charges.charge[i] * lorentz_factor(u);
      sources_.momentum.set(place, charges.charge[i] * u);
    }
#pragma omp parallel for schedule(dynamic)
    for (std::size_t cluster = 0; cluster < clusters_.size(); ++cluster) {
      if (!clusters_[cluster].is_leaf()) {
        place_proxies(clusters_[cluster].box, first_proxy_[cluster], far_momentum);
        weigh_proxies(clusters_[cluster], first_proxy_[cluster]);
      }
    }
  }

  [[nodiscard]] std::size_t input_index(std::size_t place) const {
    return static_cast<std::size_t>(input_index_[place]);
  }

  /// `ranges` is scratch space.
  [[nodiscard]] PaperField field_at(std::size_t place, std::vector<IndexRange>& ranges) const {
    ranges.clear();
    collect(0, stretched_.get(place), ranges);
    return sum_paper_sources(sources_, ranges, sources_.position.get(place));
  }

 private:
  void allocate_sources(std::size_t particles) {
    std::size_t total = particles;
    for (const Cluster& cluster : clusters_) {
      first_proxy_.push_back(total);
      total += cluster.is_leaf() ? 0 : proxy_count_;
    }
    if (total > 10 * particles + 10'000'000) {
      throw InputError({}, fmt::format("this degree and leaf size would need {} proxies", total - particles),
                       fmt::format("use a leaf size near (degree + 1)^3 = {}", proxy_count_));
    }
    for (Vec3Array* array : {&sources_.position, &sources_.kernel_momentum, &sources_.momentum}) {
      array->resize(total + Column::padding);
    }
    sources_.energy.resize(total + Column::padding);
  }

  void place_proxies(const ClusterBox& box, std::size_t proxy, double far_momentum) {
    const auto coordinate = [&](std::size_t axis, std::size_t k) {
      return box.centre[axis] + box.half_width[axis] * chebyshev_.points[k];
    };
    const std::size_t n = chebyshev_.count;
    for (std::size_t node = 0; node < proxy_count_; ++node) {
      sources_.position.set(proxy + node, {coordinate(0, node / (n * n)), coordinate(1, node / n % n),
                                           coordinate(2, node % n) / stretch_});
      sources_.kernel_momentum.set(proxy + node, {0, 0, far_momentum});
    }
  }

  /// The effective Lorentz factors and momenta.
  void weigh_proxies(const Cluster& cluster, std::size_t first_proxy) {
    const Triple inverse_width = cluster.box.inverse_half_widths();
    for (std::size_t place = cluster.first; place < std::size_t{cluster.first} + cluster.count; ++place) {
      const auto basis = [&](std::size_t axis) {
        return chebyshev_.lagrange((stretched_.axis[axis][place] - cluster.box.centre[axis]) *
                                   inverse_width[axis]);
      };
      const std::array lagrange{basis(0), basis(1), basis(2)};
      const double energy = sources_.energy[place];
      const Vec3 momentum = sources_.momentum.get(place);
      std::size_t proxy = first_proxy;
      for (std::size_t i = 0; i < chebyshev_.count; ++i) {
        for (std::size_t j = 0; j < chebyshev_.count; ++j) {
          for (std::size_t k = 0; k < chebyshev_.count; ++k, ++proxy) {
            const double share = lagrange[0][i] * lagrange[1][j] * lagrange[2][k];
            sources_.energy[proxy] += share * energy;
            sources_.momentum.set(proxy, sources_.momentum.get(proxy) + share * momentum);
          }
        }
      }
    }
  }

  void collect(ClusterIndex self, const Vec3& target, std::vector<IndexRange>& ranges) const {
    const Cluster& cluster = clusters_[self];
    const Vec3 offset = target - as_vec3(cluster.box.centre);
    if (cluster.is_leaf()) {
      ranges.push_back({cluster.first, cluster.count});
    } else if (cluster.box.radius_squared() <= eta_ * eta_ * dot(offset, offset)) {
      ranges.push_back({first_proxy_[self], proxy_count_});
    } else {
      for (const ClusterIndex child : cluster.children(self)) {
        collect(child, target, ranges);
      }
    }
  }

  ChebyshevPoints chebyshev_;
  std::size_t proxy_count_;
  double stretch_;
  double eta_;
  VectorColumns stretched_;
  Column input_index_;
  std::vector<Cluster> clusters_;
  std::vector<std::size_t> first_proxy_;
  PaperSources sources_;
};

/// The boost to the rest frame of gamma beta `u`.
struct Boost {
  [[nodiscard]] Vec3 along(const Vec3& v) const { return dot(v, u) / (gamma + 1) * u; }

  [[nodiscard]] Charges to_rest(const Charges& lab) const {
    Charges rest = lab;
    for (std::size_t i = 0; i < lab.size(); ++i) {
      const Vec3 x = lab.position.get(i) - lab.position.get(0);
      const Vec3 p = lab.momentum.get(i);
      rest.position.set(i, x + along(x));
      rest.momentum.set(i, p + along(p) - lorentz_factor(p) * u);
    }
    return rest;
  }

  [[nodiscard]] PaperField to_lab(const PaperField& rest) const {
    const auto& [e, b] = rest;
    return {gamma * e - cross(u, b) - along(e), gamma * b + cross(u, e) - along(b)};
  }

  Vec3 u;
  double gamma = lorentz_factor(u);
};

void sum_tree(const PaperTree& tree, const Boost& boost, Fields& fields) {
  const std::size_t count = fields.electric.size();
#pragma omp parallel
  {
    std::vector<IndexRange> ranges;
#pragma omp for schedule(dynamic, 64)
    for (std::size_t place = 0; place < count; ++place) {
      const auto [e, c_times_b] = boost.to_lab(tree.field_at(place, ranges));
      add_field(fields, tree.input_index(place),
                {constants::coulomb_constant * e,
                 constants::coulomb_constant / constants::speed_of_light * c_times_b});
    }
  }
}

void sum_as_published(const Charges& charges, const SolverOptions& options, Fields& fields) {
  const ChargeSummary summary = summarise_charges(charges, single_rank());
  clear_fields(fields, charges.size());
  if (summary.gross_charge == 0) {
    return;
  }
  Vec3 mean_momentum;
  for (std::size_t i = 0; i < charges.size(); ++i) {
    mean_momentum += std::abs(charges.charge[i]) / summary.gross_charge * charges.momentum.get(i);
  }
  if (options.method == SolverMethod::rest_frame) {
    const Boost boost{mean_momentum};
    sum_tree(PaperTree(boost.to_rest(charges), options, 1, 0), boost, fields);
  } else {
    const double stretch = options.method == SolverMethod::stretch ? lorentz_factor(mean_momentum) : 1;
    sum_tree(PaperTree(charges, options, stretch, norm(mean_momentum)), Boost{}, fields);
  }
}

class PublishedSolver final : public Solver {
 public:
  explicit PublishedSolver(const SolverOptions& options) : options_(options) {}

  SolveReport solve(const Charges& charges, Fields& fields) override {
    sum_as_published(charges, options_, fields);
    return {};
  }

 private:
  SolverOptions options_;
};

}  // namespace

std::unique_ptr<Solver> make_published_solver(const SolverOptions& options, Communicator& ranks) {
  require(options.degree >= 1 && options.degree <= highest_published_degree,
          fmt::format("degree {} is out of range", options.degree),
          fmt::format("use a degree from 1 to {}", highest_published_degree));
  require(options.eta > 0 && options.eta < 1, fmt::format("eta {} is out of range", options.eta),
          "use an eta between 0 and 1");
  require(options.model == ParticleModel::point_to_point && options.softening == 0 && !options.cathode_z,
          "the methods uniform, stretch and rest-frame treat only bare point charges",
          "use the method tree or direct for mean_field, softening or image charges");
  require(ranks.is_alone(), "the methods uniform, stretch and rest-frame run on one rank only",
          "use the method tree or direct");
  return std::make_unique<PublishedSolver>(options);
}

}  // namespace hornbeam::space_charge
