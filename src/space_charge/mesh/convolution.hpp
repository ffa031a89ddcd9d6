#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "space_charge/grid/node_grid.hpp"
#include "space_charge/images.hpp"
#include "space_charge/mesh/fourier.hpp"
#include "space_charge/mesh/mesh_box.hpp"

namespace hornbeam::space_charge {

using ChannelValues = std::array<const float*, most_streams + 2>;

/// The potentials of one band's sources on a mesh with open boundaries. Its *channels* are the streams'
/// charges, and then the currents along X and Y if the band has any. Their memory serves the next solve.
class MeshPotentials {
 public:
  /// Goes as far as the transform along X. `images` begins with the charges themselves.
  void solve(const GridNodes& sources, const Band& band, const MeshBox& box, const std::vector<Side>& images);

  /// Each channel's values at the nodes, of the charges themselves (`side` 0) with their shifted images, or
  /// of their mirrored ones (1). They use up that side, and last until the next call.
  ChannelValues at_nodes(std::size_t side);

 private:
  void transform_along_x(const GridNodes& sources, const Band& band);
  void transform_back(const LargeArray<Amplitude>& channel, float* values) const;

  MeshBox box_;
  /// [side][channel][wavenumber along X][Z][Y]. The first side holds the sources until it is solved.
  std::array<std::vector<LargeArray<Amplitude>>, 2> spectra_;
  std::vector<float> first_values_;  ///< the other channels' go where the spectrum before their own was
};

inline std::size_t channel_count(const Band& band) { return band.streams + (band.has_currents ? 2 : 0); }

}  // namespace hornbeam::space_charge
