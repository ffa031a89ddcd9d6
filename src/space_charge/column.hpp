#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>

namespace hornbeam::space_charge {

/// An array of doubles that is kept between solves. It is not initialised, so that threads touch its pages
/// first, and it is padded, so that a whole vector may be loaded at any index.
class Column {
 public:
  static constexpr std::size_t padding = 16;

  /// Makes room for `count` values and forgets the old ones.
  void reserve(std::size_t count);
  /// Makes room for `more` values after the first `kept`.
  void extend(std::size_t kept, std::size_t more);

  [[nodiscard]] double* data() { return values_.get() + stagger_; }
  [[nodiscard]] const double* data() const { return values_.get() + stagger_; }
  double& operator[](std::size_t i) { return data()[i]; }
  double operator[](std::size_t i) const { return data()[i]; }

 private:
  struct Free {
    void operator()(double* values) const { std::free(values); }
  };

  std::unique_ptr<double, Free> values_;
  std::size_t stagger_ = 0;  ///< values left unused at the start
  std::size_t capacity_ = 0;
};

}  // namespace hornbeam::space_charge
