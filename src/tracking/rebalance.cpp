#include "tracking/rebalance.hpp"

#include <utility>

#include "space_charge/distributed/domains.hpp"

namespace hornbeam {

void rebalance(std::vector<Particle>& particles, double time, const Vec3& momentum, Communicator& ranks) {
  if (ranks.is_alone()) {
    return;
  }
  Vec3Array positions;
  for (const Particle& particle : particles) {
    if (particle.is_alive_at(time)) {
      positions.push_back(particle.position);
    }
  }
  const std::vector<std::uint32_t> owners =
      space_charge::choose_owners(std::move(positions), momentum, ranks);

  std::vector<std::vector<Particle>> parts(ranks.size());
  std::size_t count = 0;
  for (auto owner = owners.begin(); const Particle& particle : particles) {
    if (const std::size_t rank = particle.is_alive_at(time) ? *owner++ : ranks.rank(); rank == ranks.rank()) {
      particles[count++] = particle;
    } else {
      parts[rank].push_back(particle);
    }
  }
  particles.resize(count);
  ranks.exchange_into(std::move(parts), particles);
}

}  // namespace hornbeam
