#include "python/matrix.hpp"

#include "deck/places.hpp"

namespace hornbeam::python {

nb::tuple matrix_to_python(const Description& description, const std::optional<std::string>& start,
                           const std::optional<std::string>& end) {
  const TransferMatrix matrix =
      natively([&] { return matrix_between(description, {start, "start"}, {end, "end"}); });
  std::vector<double> elements;
  for (const PhaseVector& row : matrix.rows) {
    elements.insert(elements.end(), row.begin(), row.end());
  }
  return nb::make_tuple(to_python(elements), to_python(matrix.warnings));
}

}  // namespace hornbeam::python
