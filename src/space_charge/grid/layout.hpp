#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/box.hpp"
#include "core/parallel/communicator.hpp"
#include "hornbeam/space_charge/field_solver.hpp"
#include "space_charge/beam_frame.hpp"
#include "space_charge/solver.hpp"

namespace hornbeam::space_charge {

/// Where the charges of all ranks are and how they move, from which a grid is sized. Lengths and charges are
/// in the units of `frame`, whose origin is the centre of charge.
struct ChargeLayout {
  BeamFrame frame;
  Frame axes;                     ///< of `frame`, in the laboratory
  std::optional<double> cathode;  ///< its Z, if the images count
  std::optional<double> anode;    ///< likewise
  std::optional<double> pipe;     ///< its radius, which is taken to be about the Z axis
  Box bounds;                     ///< of all particles
  double radius = 0;              ///< the greatest distance from the Z axis
  double least_rapidity = 0;      ///< asinh of gamma beta along Z
  double most_rapidity = 0;
  double transverse_momentum = 0;       ///< rms gamma beta
  std::size_t charged = 0;              ///< how many particles
  double mean_charge = 0;               ///< of their magnitudes
  double squared_charges = 0;           ///< the sum
  std::vector<Vec3> sample;             ///< of the charged ones' positions, in the order of Z
  std::vector<double> depths;           ///< their Z
  std::vector<std::size_t> bunch_ends;  ///< in the sample, which wide gaps divide
  double count_in_bunch = 0;            ///< on which the resolution goes

  [[nodiscard]] std::size_t bunches() const { return bunch_ends.size(); }
  /// The part of `sample` or of `depths` that belongs to one bunch.
  template <class T>
  [[nodiscard]] std::span<const T> of_bunch(const std::vector<T>& all, std::size_t bunch) const {
    return std::span(all).first(bunch_ends[bunch]).subspan(bunch > 0 ? bunch_ends[bunch - 1] : 0);
  }
  [[nodiscard]] double rapidity() const { return std::asinh(frame.gamma() * frame.beta()); }
  /// Whether there is enough to lay a grid over.
  [[nodiscard]] bool has_extent() const { return !sample.empty(); }
};

/// Throws InputError for values that are out of range.
ChargeLayout measure_layout(const Charges& charges, std::optional<double> cathode_z, const Walls& walls,
                            const BeamOutlook& outlook, Communicator& ranks);

/// 1 over the integral of the squared density along an axis, from some `ascending` coordinates. It is the
/// length of an even spread and 3.5 sigma of a Gaussian, and neither gaps nor a halo add much to it.
double effective_length(std::span<const double> ascending);

/// Every so many of the charged particles, from `count` to twice that on all ranks together. Their charges
/// are not raised.
Charges thin_out_charges(const Charges& charges, std::size_t count, Communicator& ranks);

inline constexpr std::size_t particles_in_block = 256;
using BlockLanes = std::array<float, particles_in_block>;

/// Consecutive particles in the frame of a ChargeLayout.
struct alignas(64) FrameBlock {
  BlockLanes x, y, z;
  /// beta times the gamma of its part along Z. With these in place of gamma beta, E and v x B cancel as they
  /// should however fast the particles move sideways.
  BlockLanes ux, uy, uz;
  BlockLanes charge;
  std::size_t count = 0;
};

/// Loads as many from `first` on as there are, or as fit.
void load_block(const Charges& charges, const ChargeLayout& layout, std::size_t first, FrameBlock& block);
/// The same without the momenta and the charges.
void load_positions(const Charges& charges, const ChargeLayout& layout, std::size_t first, FrameBlock& block);

}  // namespace hornbeam::space_charge
