#include "space_charge/points.hpp"

namespace hornbeam::space_charge {
namespace {

template <class Particles>
auto columns_of(Particles& particles) {
  auto& [position, momentum, charge] = particles;
  return std::array{&charge,           &position.axis[0], &position.axis[1], &position.axis[2],
                    &momentum.axis[0], &momentum.axis[1], &momentum.axis[2]};
}

}  // namespace

void FrameParticles::extend(std::size_t kept, std::size_t more, bool with_momenta) {
  for (std::size_t k = 0; k < row_size(with_momenta); ++k) {
    columns_of(*this)[k]->extend(kept, more);
  }
}

void FrameParticles::append_rows(std::size_t first, std::size_t count, bool with_momenta,
                                 std::vector<double>& rows) const {
  const std::array columns = columns_of(*this);
  for (std::size_t i = first; i < first + count; ++i) {
    for (std::size_t k = 0; k < row_size(with_momenta); ++k) {
      rows.push_back((*columns[k])[i]);
    }
  }
}

std::size_t FrameParticles::set_rows(std::size_t first, const std::vector<double>& rows, bool with_momenta) {
  const std::array columns = columns_of(*this);
  const std::size_t width = row_size(with_momenta);
  for (std::size_t k = 0; k < width; ++k) {
    for (std::size_t i = 0; width * i < rows.size(); ++i) {
      (*columns[k])[first + i] = rows[width * i + k];
    }
  }
  return rows.size() / width;
}

}  // namespace hornbeam::space_charge
