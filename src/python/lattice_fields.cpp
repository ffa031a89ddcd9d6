#include "python/lattice_fields.hpp"

#include "tracking/push/beamline.hpp"

namespace hornbeam::python {

Fields lattice_fields(const Simulation& simulation, const Vec3Array& position,
                      const std::vector<double>& time) {
  const std::vector<Region> regions = regions_of(simulation);
  Neighbourhood neighbourhood(regions);
  LatticeField sum;
  FieldPoints points;
  FieldSamples samples;
  Fields fields;
  const auto leg_of = [&](std::size_t i) { return neighbourhood.leg_at(0, position.get(i)); };
  for (std::size_t next = 0; next < position.size();) {
    const int leg = leg_of(next);
    for (points.count = 0; points.count < batch_size && next < position.size() && leg_of(next) == leg;
         ++next) {
      points.position.set(points.count, position.get(next));
      points.time[points.count++] = time.at(next);
    }
    const Box box = box_around(points.position, points.count);
    sum.evaluate(neighbourhood.touching(box, leg), points, samples);
    for (std::size_t i = 0; i < points.count; ++i) {
      fields.electric.push_back(samples.electric.get(i));
      fields.magnetic.push_back(samples.magnetic.get(i));
    }
  }
  return fields;
}

}  // namespace hornbeam::python
