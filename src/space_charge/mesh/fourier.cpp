#include "space_charge/mesh/fourier.hpp"

#include <fftw3.h>

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <new>
#include <tuple>

namespace hornbeam::space_charge {
namespace {

fftwf_complex* for_fftw(const Amplitudes& amplitudes) {
  return reinterpret_cast<fftwf_complex*>(amplitudes.data());
}

}  // namespace

Amplitudes::Amplitudes(std::size_t count)
    : values_(static_cast<Amplitude*>(fftwf_malloc(std::max<std::size_t>(count, 1) * sizeof(Amplitude)))) {
  if (!values_) {
    throw std::bad_alloc();
  }
  std::fill_n(data(), count, 0);
}

void Amplitudes::Free::operator()(Amplitude* values) const { fftwf_free(values); }

struct FourierLines::Plans {
  Plans(Layout layout, int length, int count) : is_real(layout == Layout::real_rows) {
    const Amplitudes from(static_cast<std::size_t>(length) * static_cast<std::size_t>(count));
    const Amplitudes to(static_cast<std::size_t>(length) * static_cast<std::size_t>(count));
    if (is_real) {
      forward = fftwf_plan_many_dft_r2c(1, &length, count, from.reals(), nullptr, 1, length, for_fftw(to),
                                        nullptr, count, 1, FFTW_ESTIMATE);
      backward = fftwf_plan_many_dft_c2r(1, &length, count, for_fftw(from), nullptr, count, 1, to.reals(),
                                         nullptr, 1, length, FFTW_ESTIMATE);
      return;
    }
    const int stride = layout == Layout::rows ? 1 : count;
    const int distance = layout == Layout::rows ? length : 1;
    const auto plan = [&](int sign) {
      return fftwf_plan_many_dft(1, &length, count, for_fftw(from), nullptr, stride, distance, for_fftw(to),
                                 nullptr, stride, distance, sign, FFTW_ESTIMATE);
    };
    forward = plan(FFTW_FORWARD);
    backward = plan(FFTW_BACKWARD);
  }
  Plans(const Plans&) = delete;
  Plans& operator=(const Plans&) = delete;
  ~Plans() {
    fftwf_destroy_plan(forward);
    fftwf_destroy_plan(backward);
  }

  bool is_real;
  fftwf_plan forward = nullptr;
  fftwf_plan backward = nullptr;
};

FourierLines::FourierLines(Layout layout, std::size_t length, std::size_t count) {
  static std::mutex planner;  // which only one thread may use
  static std::map<std::tuple<Layout, std::size_t, std::size_t>, Plans> made;
  const std::scoped_lock lock(planner);
  plans_ =
      &made.try_emplace({layout, length, count}, layout, static_cast<int>(length), static_cast<int>(count))
           .first->second;
}

void FourierLines::forward(const Amplitudes& from, const Amplitudes& to) const {
  if (plans_->is_real) {
    fftwf_execute_dft_r2c(plans_->forward, from.reals(), for_fftw(to));
  } else {
    fftwf_execute_dft(plans_->forward, for_fftw(from), for_fftw(to));
  }
}

void FourierLines::backward(const Amplitudes& from, const Amplitudes& to) const {
  if (plans_->is_real) {
    fftwf_execute_dft_c2r(plans_->backward, for_fftw(from), to.reals());
  } else {
    fftwf_execute_dft(plans_->backward, for_fftw(from), for_fftw(to));
  }
}

std::size_t quick_length(std::size_t least) {
  for (std::size_t power = 2;; power *= 2) {
    for (const std::size_t factor : {8, 9, 10, 12, 14}) {
      if (factor * power >= least) {
        return factor * power;
      }
    }
  }
}

}  // namespace hornbeam::space_charge
