#include "space_charge/mesh/convolution.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/constants.hpp"
#include "core/lane_loops.hpp"
#include "space_charge/mesh/green_function.hpp"

// Hockney's method, on a period of twice the mesh. Lines that are all padding are never transformed, and each
// wavenumber along X is taken through Y and Z and back while it is in the cache.
namespace hornbeam::space_charge {
namespace {

using Lines = FourierLines::Layout;

/// Those of one side: one for each stream, and with currents the middle stream's and Z times that.
using SideKernels = std::vector<GreenFunction::AlongZ>;

SideKernels kernels_of(const GreenFunction& green, const Band& band, std::size_t side) {
  SideKernels kernels;
  for (std::size_t stream = 0; stream < band.streams; ++stream) {
    kernels.push_back(green.along_z(band.sides[side][stream].g, side == 1, false));
  }
  for (std::size_t times_z = 0; band.has_currents && times_z < 2; ++times_z) {
    kernels.push_back(green.along_z(band.sides[side].back().g, side == 1, times_z == 1));
  }
  return kernels;
}

/// A kernel at one wavenumber along X; see GreenFunction::evaluate.
struct SlabKernel {
  std::array<std::vector<float>, 2> parts;
  std::size_t row_length = 0;
};

/// `product` = `kernel` times `source`, plus `share` times `extra`.
HORNBEAM_LANE_LOOPS void multiply_slab(const SlabKernel& kernel, const float* source, bool is_image,
                                       std::size_t rows, std::size_t columns, float share, const float* extra,
                                       float* __restrict product) {
  for (std::size_t row = 0; row < rows; ++row) {
    const std::size_t opposite = (rows - row) % rows;
    const float* const real = &kernel.parts[0][std::min(row, opposite) * kernel.row_length];
    const float* const imaginary = &kernel.parts[1][std::min(row, opposite) * kernel.row_length];
    const float sign = row <= opposite ? 1 : -1;
    const float* const from = source + 2 * columns * (is_image ? opposite : row);
    const std::size_t first = 2 * columns * row;
    for (std::size_t k = 0; k < columns; ++k) {
      const float turn = sign * imaginary[k];
      product[first + 2 * k] = real[k] * from[2 * k] - turn * from[2 * k + 1] + share * extra[first + 2 * k];
      product[first + 2 * k + 1] =
          real[k] * from[2 * k + 1] + turn * from[2 * k] + share * extra[first + 2 * k + 1];
    }
  }
}

HORNBEAM_LANE_LOOPS void take_divergence(const float* along_x, const float* along_y, float slope_x,
                                         const std::vector<float>& slopes_y, std::size_t rows,
                                         float* __restrict divergence) {
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t k = 0; k < slopes_y.size(); ++k) {
      const std::size_t i = 2 * (row * slopes_y.size() + k);
      divergence[i] = -slope_x * along_x[i + 1] - slopes_y[k] * along_y[i + 1];
      divergence[i + 1] = slope_x * along_x[i] + slopes_y[k] * along_y[i];
    }
  }
}

/// Convolves along Y and Z at one wavenumber along X after another. One belongs to one thread.
class SlabSolver {
 public:
  using Spectra = std::vector<LargeArray<Amplitude>>;

  SlabSolver(const MeshBox& box, const Band& band, const GreenFunction& green)
      : box_(box),
        band_(band),
        green_(green),
        rows_(box.periods[2]),
        columns_(box.periods[1]),
        along_y_(Lines::rows, columns_, box.nodes(2)),
        along_z_(Lines::columns, rows_, columns_),
        padded_(rows_ * columns_),
        half_done_(rows_ * columns_),
        product_(rows_ * columns_),
        scratch_(rows_ * columns_),
        divergence_(rows_ * columns_),
        shear_(rows_ * columns_) {
    for (std::size_t channel = 0; channel < channel_count(band); ++channel) {
      sources_.emplace_back(rows_ * columns_);
    }
    for (std::size_t k = 0; k < columns_; ++k) {
      slopes_y_.push_back(slope(1, k));
    }
    kernel_.row_length = green.row_length();
  }

  void load(const Spectra& sources, std::size_t wavenumber) {
    wavenumber_ = wavenumber;
    for (std::size_t channel = 0; channel < sources_.size(); ++channel) {
      for (std::size_t z = 0; z < box_.nodes(2); ++z) {
        std::copy_n(&sources[channel][first_of_row(z)], box_.nodes(1), &padded_[z * columns_]);
      }
      along_y_.forward(padded_, half_done_);
      along_z_.forward(half_done_, sources_[channel]);
    }
    if (band_.has_currents) {
      take_divergence(sources_[band_.streams].reals(), sources_[band_.streams + 1].reals(),
                      slope(0, wavenumber), slopes_y_, rows_, divergence_.reals());
    }
  }

  // Motion across shears a charge's field. To first order, that adds w Z times the potential of the currents'
  // divergence. It belongs to the middle of the band, and is shared between the streams as a charge there is.
  void solve(const SideKernels& kernels, std::size_t side, Spectra& potentials) {
    if (band_.has_currents) {
      choose(kernels.back());
      multiply_slab(kernel_, divergence_.reals(), side == 1, rows_, columns_, 0, divergence_.reals(),
                    shear_.reals());
    }
    for (std::size_t channel = 0; channel < sources_.size(); ++channel) {
      if (channel <= band_.streams) {
        choose(kernels[channel]);
      }
      const float share = channel < band_.streams ? band_.shares[channel][0] * band_.sides[side].back().w : 0;
      multiply_slab(kernel_, sources_[channel].reals(), side == 1, rows_, columns_, share, shear_.reals(),
                    product_.reals());
      along_z_.backward(product_, scratch_);
      along_y_.backward(scratch_, product_);
      for (std::size_t z = 0; z < box_.nodes(2); ++z) {
        std::copy_n(&product_[z * columns_], box_.nodes(1), &potentials[channel][first_of_row(z)]);
      }
    }
  }

 private:
  /// What a central difference multiplies a wave by, over i.
  [[nodiscard]] float slope(std::size_t axis, std::size_t wavenumber) const {
    const double phase =
        2 * constants::pi * static_cast<double>(wavenumber) / static_cast<double>(box_.periods[axis]);
    return static_cast<float>(std::sin(phase) / box_.spacing[axis]);
  }

  [[nodiscard]] std::size_t first_of_row(std::size_t z) const {
    return (wavenumber_ * box_.nodes(2) + z) * box_.nodes(1);
  }

  void choose(const GreenFunction::AlongZ& kernel) {
    green_.evaluate(kernel.parts[0], wavenumber_, kernel_.parts[0]);
    green_.evaluate(kernel.parts[1], wavenumber_, kernel_.parts[1]);
  }

  const MeshBox& box_;
  const Band& band_;
  const GreenFunction& green_;
  std::size_t rows_;
  std::size_t columns_;
  FourierLines along_y_;
  FourierLines along_z_;
  // The padding of the first two stays zero.
  Amplitudes padded_, half_done_, product_, scratch_, divergence_, shear_;
  std::vector<Amplitudes> sources_;
  std::vector<float> slopes_y_;
  SlabKernel kernel_;
  std::size_t wavenumber_ = 0;
};

}  // namespace

void MeshPotentials::solve(const GridNodes& sources, const Band& band, const MeshBox& box,
                           const std::vector<Side>& images) {
  box_ = box;
  const std::size_t sides = images.size() > 1 ? 2 : 1;
  const std::size_t wavenumbers = box.periods[0] / 2 + 1;
  for (std::size_t side = 0; side < spectra_.size(); ++side) {
    spectra_[side].resize(side < sides ? channel_count(band) : 0);
    for (LargeArray<Amplitude>& spectrum : spectra_[side]) {
      spectrum.reserve(wavenumbers * box.nodes(2) * box.nodes(1));
      spectrum.resize(wavenumbers * box.nodes(2) * box.nodes(1));
    }
  }
  transform_along_x(sources, band);

  const auto [least, most] = std::ranges::minmax(band.sides[0], {}, &Stream::g);
  const GreenFunction green(box, least.g, most.g, images);
  const std::array kernels{kernels_of(green, band, 0),
                           sides > 1 ? kernels_of(green, band, 1) : SideKernels()};
#pragma omp parallel
  {
    SlabSolver slab(box, band, green);
#pragma omp for schedule(dynamic)
    for (std::size_t wavenumber = 0; wavenumber < wavenumbers; ++wavenumber) {
      slab.load(spectra_[0], wavenumber);
      for (std::size_t side = 0; side < sides; ++side) {
        slab.solve(kernels[side], side, spectra_[side]);
      }
    }
  }
}

void MeshPotentials::transform_along_x(const GridNodes& sources, const Band& band) {
  const std::size_t period = box_.periods[0];
  const std::size_t width = box_.nodes(0);
  const std::size_t height = box_.nodes(1);
  const FourierLines lines(Lines::real_rows, period, height);
#pragma omp parallel
  {
    const Amplitudes plane(period / 2 * height);
    const Amplitudes spectrum((period / 2 + 1) * height);
#pragma omp for schedule(static)
    for (std::size_t z = 0; z < box_.nodes(2); ++z) {
      for (std::size_t channel = 0; channel < spectra_[0].size(); ++channel) {
        const std::size_t slot =
            channel < band.streams ? channel : source_slot::current + channel - band.streams;
        for (std::size_t y = 0; y < height; ++y) {
          const GridNode* const row = &sources[(z * height + y) * width];
          std::transform(row, row + width, plane.reals() + y * period,
                         [slot](const GridNode& node) { return node[slot]; });
        }
        lines.forward(plane, spectrum);
        for (std::size_t k = 0; k <= period / 2; ++k) {
          std::copy_n(&spectrum[k * height], height, &spectra_[0][channel][(k * box_.nodes(2) + z) * height]);
        }
      }
    }
  }
}

ChannelValues MeshPotentials::at_nodes(std::size_t side) {
  first_values_.resize(box_.nodes(0) * box_.nodes(1) * box_.nodes(2));
  ChannelValues values{};
  float* room = first_values_.data();
  for (std::size_t channel = 0; channel < spectra_[side].size(); ++channel) {
    transform_back(spectra_[side][channel], room);
    values[channel] = std::exchange(room, reinterpret_cast<float*>(spectra_[side][channel].data()));
  }
  return values;
}

void MeshPotentials::transform_back(const LargeArray<Amplitude>& channel, float* values) const {
  const std::size_t period = box_.periods[0];
  const std::size_t width = box_.nodes(0);
  const std::size_t height = box_.nodes(1);
  const FourierLines lines(Lines::real_rows, period, height);
#pragma omp parallel
  {
    const Amplitudes plane(period / 2 * height);
    const Amplitudes spectrum((period / 2 + 1) * height);
#pragma omp for schedule(static)
    for (std::size_t z = 0; z < box_.nodes(2); ++z) {
      for (std::size_t k = 0; k <= period / 2; ++k) {
        std::copy_n(&channel[(k * box_.nodes(2) + z) * height], height, &spectrum[k * height]);
      }
      lines.backward(spectrum, plane);
      for (std::size_t y = 0; y < height; ++y) {
        std::copy_n(plane.reals() + y * period, width, &values[(z * height + y) * width]);
      }
    }
  }
}

}  // namespace hornbeam::space_charge
