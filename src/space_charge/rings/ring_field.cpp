#include "space_charge/rings/ring_field.hpp"

#include <algorithm>
#include <cmath>

#include "core/lane_loops.hpp"
#include "space_charge/rings/hankel.hpp"
#include "space_charge/rings/roundness.hpp"
#include "space_charge/rings/slices.hpp"

// For each wavenumber k, a slice's potential falls off along Z as exp(-k g |Z|). The charge is linear in Z
// between slices, so what arrives at each from behind and from ahead follows exactly, by one sweep in each
// direction.
namespace hornbeam::space_charge {
namespace {

/// Times the fifth root of the particles in a bunch. More gain little on the LCLS gun.
constexpr double rings_in_core = 7;

/// The radial current is swept twice, with g larger and smaller by this share, for the derivative by g.
constexpr float g_change = 0.04F;
constexpr std::size_t stiffer_current = source_slot::current;
constexpr std::size_t circling_current = source_slot::current + 1;
constexpr std::size_t softer_current = source_slot::current + 2;

/// Across one cell of the thickness x = k g dZ: the decay, and the means of the decay to its far face
/// weighted by the shares of the charge that the near face and the far face have.
struct CellDecay {
  float whole = 1;
  float of_near = 0.5;
  float of_far = 0.5;
};

CellDecay decay_over(float x) {
  const float decay = lane_decay(x);
  const float series =
      0.5F - x * (1.0F / 6 - x * (1.0F / 24 - x * (1.0F / 120 - x * (1.0F / 720 - x / 5040))));
  const float inverse = 1 / (x + 1e-18F);
  const float of_far = x < 0.5F ? series : (1 - (1 - decay) * inverse) * inverse;
  const float mean = x < 0.5F ? 1 - x * series : (1 - decay) * inverse;
  return {decay, mean - of_far, of_far};
}

/// The spectra of all slices, as floats: a row for each slice, and in it a GridNode for each wavenumber.
struct RingSpectra {
  std::size_t count = 0;         ///< of wavenumbers
  std::vector<float> rates;      ///< k g, for a row
  std::vector<GridNode> charge;  ///< for each unit of Z, and in the end the field
  std::vector<GridNode> behind;
  std::vector<GridNode> ahead;
  std::vector<GridNode> decay;  ///< across the cell after the slice

  [[nodiscard]] float* row(std::vector<GridNode>& of, std::size_t slice) const {
    return of[slice * count].values.data();
  }
};

HORNBEAM_LANE_LOOPS void sweep(const std::vector<float>& thickness, RingSpectra& spectra) {
  const std::size_t width = spectra.rates.size();
  const float* const rates = spectra.rates.data();
  std::fill_n(spectra.row(spectra.behind, 0), width, 0);
  std::fill_n(spectra.row(spectra.ahead, thickness.size()), width, 0);
  for (std::size_t cell = 0; cell < thickness.size(); ++cell) {
    const float dz = thickness[cell];
    const float* const charge = spectra.row(spectra.charge, cell);
    float* const behind = spectra.row(spectra.behind, cell);
    float* const ahead = spectra.row(spectra.ahead, cell);
    float* const decays = spectra.row(spectra.decay, cell);
    HORNBEAM_INDEPENDENT_ITERATIONS
    for (std::size_t i = 0; i < width; ++i) {
      const auto [whole, of_near, of_far] = decay_over(rates[i] * dz);
      behind[width + i] = whole * behind[i] + dz * (of_near * charge[i] + of_far * charge[width + i]);
      ahead[i] = dz * (of_far * charge[i] + of_near * charge[width + i]);
      decays[i] = whole;
    }
  }
  for (std::size_t cell = thickness.size(); cell-- > 0;) {
    float* const ahead = spectra.row(spectra.ahead, cell);
    const float* const decays = spectra.row(spectra.decay, cell);
    HORNBEAM_INDEPENDENT_ITERATIONS
    for (std::size_t i = 0; i < width; ++i) {
      ahead[i] += decays[i] * ahead[width + i];
    }
  }
}

HORNBEAM_LANE_LOOPS void add_and_decay(std::size_t width, float* __restrict wave, const float* decays,
                                       float* __restrict row) {
  for (std::size_t i = 0; i < width; ++i) {
    row[i] += wave[i];
    wave[i] *= decays[i];
  }
}

/// The spectrum of the field over k, from the `sum` of what arrives from behind and ahead, and their
/// `difference`. The currents' terms are the first order of K in gamma beta across, with H gaining that times
/// K.
GridNode field_spectrum(const GridNode& sum, const GridNode& difference,
                        const std::array<Stream, most_streams + 1>& streams, float currents) {
  const auto [g, e, w] = streams.back();
  const auto by_g = [](const GridNode& node) {
    return (node[stiffer_current] - node[softer_current]) / (2 * g_change);
  };
  const float radial = currents * (difference[stiffer_current] + difference[softer_current]) / 2;
  const float circling = currents * difference[circling_current];
  const float k_radial = -w / g * (currents * by_g(difference) + radial);
  const float k_around = -w / g * circling;
  GridNode field;
  field[field_slot::s_along] = -w / g * currents * by_g(sum);
  field[field_slot::h_along] = currents * sum[circling_current];
  field[field_slot::s_across] = g * k_radial;
  field[field_slot::s_across + 1] = g * k_around;
  field[field_slot::h_across] = circling / g - e * k_around;
  field[field_slot::h_across + 1] = e * k_radial - radial / g;
#pragma GCC unroll 3
  for (std::size_t k = 0; k < most_streams; ++k) {
    field[field_slot::s_along] += difference[k];
    field[field_slot::s_across] += streams[k].g * sum[k];
    field[field_slot::h_across + 1] += streams[k].e * sum[k];
  }
  return field;
}

/// Overwrites one slice's charge with its field. The waves of `mirrored` images arrive there from behind and
/// from ahead, where they are given.
HORNBEAM_LANE_LOOPS void to_field_spectrum(const HankelRule& rule, Band band, float scale, std::size_t slice,
                                           std::array<const GridNode*, 2> mirrored, RingSpectra& spectra) {
  const float currents = band.has_currents ? 1 : 0;
  GridNode* const fields = &spectra.charge[slice * spectra.count];
  for (std::size_t k = 0; k < spectra.count; ++k) {
    GridNode sum = spectra.behind[slice * spectra.count + k];
    GridNode difference = sum;
    sum.add(1, spectra.ahead[slice * spectra.count + k]);
    difference.add(-1, spectra.ahead[slice * spectra.count + k]);
    const float weight = scale * rule.weights[k] * rule.wavenumbers[k];
    GridNode field;
    field.add(weight, field_spectrum(sum, difference, band.sides[0], currents));
    if (mirrored[0] != nullptr) {
      field.add(weight, field_spectrum(mirrored[0][k], mirrored[0][k], band.sides[1], currents));
    }
    if (mirrored[1] != nullptr) {
      GridNode opposite;
      opposite.add(-1, mirrored[1][k]);
      field.add(weight, field_spectrum(mirrored[1][k], opposite, band.sides[1], currents));
    }
    fields[k] = field;
  }
}

/// Half of linear weighting's smoothing is along the circle, and a ring has none there. So each is moved out.
HORNBEAM_LANE_LOOPS void locate_in_rings(const FrameBlock& block, float per_spacing,
                                         GridPlaces& __restrict places) {
  for (std::size_t i = 0; i < block.count; ++i) {
    const float x = block.x[i] * per_spacing;
    const float y = block.y[i] * per_spacing;
    const float radius = std::sqrt(x * x + y * y + 1.0F / 6);
    places.along[0][i] = radius;
    places.along[2][i] = 0;
    places.cosine[i] = x * (1 / radius);
    places.sine[i] = y * (1 / radius);
  }
}

class RingField final : public GridField {
 public:
  explicit RingField(const SolverOptions& options)
      : across_(options.cells_across), along_(options.cells_along) {}

  [[nodiscard]] std::array<std::size_t, 3> shape() const override {
    return {rule_->rings, slices_.size(), 1};
  }

  void place(const FrameBlock& block, GridPlaces& places) const override {
    locate_in_rings(block, static_cast<float>(1 / spacing_), places);
    locate_in_slices(slices_, block, places.along[1]);
  }

  void lay_over(const ChargeLayout& layout) override {
    constexpr double spare_rings = 4;
    double core = HUGE_VAL;
    for (std::size_t bunch = 0; bunch < layout.bunches(); ++bunch) {
      core = std::min(core, core_radius(layout.of_bunch(layout.sample, bunch)));
    }
    const double radius = std::max(layout.radius, 1e-6 * (layout.bounds.high.z - layout.bounds.low.z));
    spacing_ = across_ > 0 ? radius / static_cast<double>(across_)
                           : core / (rings_in_core * std::pow(layout.count_in_bunch, 0.2));
    spacing_ = std::max(spacing_, radius / (most_rings - spare_rings - 1));
    rule_ = &hankel_rule(static_cast<std::size_t>(std::ceil(radius / spacing_ + spare_rings)));
    if (layout.pipe) {
      rule_ = &pipe_rule_.emplace(rule_->rings, *layout.pipe / spacing_);
    }
    slices_ = place_slices(layout, along_);
    thickness_.clear();
    for (std::size_t cell = 0; cell + 1 < slices_.size(); ++cell) {
      thickness_.push_back(static_cast<float>((slices_[cell + 1] - slices_[cell]) / spacing_));
    }
  }

  [[nodiscard]] Misfit judge_shape(const Charges& charges, const ChargeLayout& layout,
                                   Communicator& ranks) const override {
    return {asymmetry_of(charges, layout, ranks), MisfitCause::not_round};
  }

  [[nodiscard]] std::size_t first_resolution() const override { return 2; }

  void add_field(const GridNodes& sources, const Band& band, const ChargeLayout& layout,
                 GridNodes& fields) override {
    prepare_spectra(band, layout);
#pragma omp parallel for schedule(dynamic, 4) if (is_large())
    for (std::size_t slice = 0; slice < slices_.size(); ++slice) {
      transform_slice(slice, &sources[slice * rule_->rings]);
    }
    sweep(thickness_, spectra_);
    reflect(layout);
    const auto scale = static_cast<float>(1 / (spacing_ * spacing_));
#pragma omp parallel for schedule(dynamic, 4) if (is_large())
    for (std::size_t slice = 0; slice < slices_.size(); ++slice) {
      const std::size_t row = slice * spectra_.count;
      to_field_spectrum(
          *rule_, band, scale, slice,
          {layout.cathode ? &from_cathode_[row] : nullptr, layout.anode ? &from_anode_[row] : nullptr},
          spectra_);
      add_to_rings(*rule_, spectra_.count, &spectra_.charge[row], &fields[slice * rule_->rings]);
    }
  }

 private:
  [[nodiscard]] bool is_large() const { return node_count() * spectra_.count > 200'000; }

  void prepare_spectra(const Band& band, const ChargeLayout& layout) {
    const auto& streams = band.sides[0];
    const double reach = (layout.cathode || layout.anode ? 2 : 1) *
                         (layout.anode.value_or(slices_.back()) - layout.cathode.value_or(slices_.front()));
    spectra_.count = rule_->count_for(2 * streams.back().g * reach / spacing_);
    const float g = streams.back().g;
    spectra_.rates.clear();
    for (std::size_t k = 0; k < spectra_.count; ++k) {
      for (const float own :
           {streams[0].g, streams[1].g, streams[2].g, g, g * (1 + g_change), g, g * (1 - g_change), g}) {
        spectra_.rates.push_back(own * rule_->wavenumbers[k]);
      }
    }
    for (std::vector<GridNode>* rows :
         {&spectra_.charge, &spectra_.behind, &spectra_.ahead, &spectra_.decay}) {
      rows->resize(slices_.size() * spectra_.count);
    }
  }

  void transform_slice(std::size_t slice, const GridNode* rings) {
    GridNode* const spectrum = &spectra_.charge[slice * spectra_.count];
    to_wavenumbers(*rule_, spectra_.count, rings, spectrum);
    const float per_width =
        2 / ((slice > 0 ? thickness_[slice - 1] : 0) + (slice < thickness_.size() ? thickness_[slice] : 0));
    for (std::size_t k = 0; k < spectra_.count; ++k) {
      spectrum[k][softer_current] = spectrum[k][stiffer_current];
      for (float& value : spectrum[k].values) {
        value *= per_width;
      }
    }
  }

  /// What leaves the outer slices comes back from a plane with the other sign. Between two planes it goes to
  /// and fro, which is a geometric series, and after an even number of turns it moves with the beam again.
  void reflect(const ChargeLayout& layout) {
    if (!layout.cathode && !layout.anode) {
      return;
    }
    const std::size_t width = spectra_.rates.size();
    const std::size_t last = thickness_.size();
    const auto in_rings = [&](double length) { return static_cast<float>(std::max(0.0, length) / spacing_); };
    const float to_cathode = in_rings(slices_.front() - layout.cathode.value_or(0));
    const float to_anode = in_rings(layout.anode.value_or(0) - slices_.back());
    const float* const backwards = spectra_.row(spectra_.ahead, 0);
    const float* const forwards = spectra_.row(spectra_.behind, last);
    std::vector<float> from_cathode(width);
    std::vector<float> from_anode(width);
    for (std::size_t i = 0; i < width; ++i) {
      from_cathode[i] = -backwards[i] * lane_decay(2 * to_cathode * spectra_.rates[i]);
      from_anode[i] = -forwards[i] * lane_decay(2 * to_anode * spectra_.rates[i]);
    }
    if (layout.cathode && layout.anode) {
      const float span = in_rings(slices_.back() - slices_.front());
      std::vector<float> even_forwards(width);
      std::vector<float> even_backwards(width);
      for (std::size_t i = 0; i < width; ++i) {
        const float rate = spectra_.rates[i];
        const float series = -1 / std::expm1(-2 * rate * (to_cathode + span + to_anode));
        from_cathode[i] *= series;
        from_anode[i] *= series;
        even_forwards[i] = -from_anode[i] * lane_decay(rate * (span + 2 * to_cathode));
        even_backwards[i] = -from_cathode[i] * lane_decay(rate * (span + 2 * to_anode));
      }
      send_across(even_forwards, true, spectra_.behind);
      send_across(even_backwards, false, spectra_.ahead);
    }
    if (layout.cathode) {
      from_cathode_.assign(spectra_.ahead.size(), {});
      send_across(from_cathode, true, from_cathode_);
    }
    if (layout.anode) {
      from_anode_.assign(spectra_.ahead.size(), {});
      send_across(from_anode, false, from_anode_);
    }
  }

  /// Adds a `wave` that enters at the first slice or the last to the rows of all slices. That uses it up.
  void send_across(std::vector<float>& wave, bool is_forwards, std::vector<GridNode>& rows) {
    const std::size_t last = thickness_.size();
    for (std::size_t passed = 0; passed <= last; ++passed) {
      const std::size_t slice = is_forwards ? passed : last - passed;
      const std::size_t next_cell = is_forwards || slice == 0 ? slice : slice - 1;
      add_and_decay(wave.size(), wave.data(), spectra_.row(spectra_.decay, next_cell),
                    spectra_.row(rows, slice));
    }
  }

  std::size_t across_;  ///< the cells that the user asks for, or 0
  std::size_t along_;
  double spacing_ = 1;  ///< of the rings, which is the unit of what follows
  const HankelRule* rule_ = nullptr;
  std::optional<HankelRule> pipe_rule_;
  std::vector<float> slices_;
  std::vector<float> thickness_;
  RingSpectra spectra_;
  std::vector<GridNode> from_cathode_;  ///< the mirrored images' waves
  std::vector<GridNode> from_anode_;
};

}  // namespace

std::unique_ptr<GridField> make_ring_field(const SolverOptions& options) {
  return std::make_unique<RingField>(options);
}

}  // namespace hornbeam::space_charge
