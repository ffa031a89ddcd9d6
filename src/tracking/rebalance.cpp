#include "tracking/rebalance.hpp"

#include <utility>

#include "space_charge/distributed/domains.hpp"

namespace hornbeam {

void rebalance(Particles& particles, double time, const Vec3& momentum, Communicator& ranks) {
  if (ranks.is_alone()) {
    return;
  }
  Vec3Array positions = particles.position;
  positions.resize(particles.count_by(time));
  const std::vector<std::uint32_t> owners =
      space_charge::choose_owners(std::move(positions), momentum, ranks);

  std::vector<std::vector<Particle>> parts(ranks.size());
  for (std::size_t i = 0; i < owners.size(); ++i) {
    if (owners[i] != ranks.rank()) {
      parts[owners[i]].push_back(particles.get(i));
      particles.lost[i] = 1;
    }
  }
  particles.remove_lost();
  std::vector<Particle> arrivals;
  ranks.exchange_into(std::move(parts), arrivals);
  const std::size_t kept = particles.size();
  particles.resize(kept + arrivals.size());
  for (std::size_t k = 0; k < arrivals.size(); ++k) {
    particles.set(kept + k, arrivals[k]);
  }
  particles.order_by_birth(time);
}

}  // namespace hornbeam
