#include "beam/columns.hpp"

namespace hornbeam {

void Bunch::resize(std::size_t count) {
  for_each_column(*this, [&](ParticleColumn, auto pick) { pick(*this).resize(count); });
}

}  // namespace hornbeam
