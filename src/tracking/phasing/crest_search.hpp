#pragma once

#include <functional>
#include <optional>

// Searches along the curves of a cavity's energy gain. Phases are in rad.
namespace hornbeam {

/// The gain as a function of the phase or the amplitude; unset where the particle does not get through.
using GainCurve = std::function<std::optional<double>(double)>;

/// The phase of the greatest gain in a whole period; unset if the particle never gets through.
std::optional<double> find_crest(const GainCurve& gain);

/// The same, for a curve that differs little from one whose crest was at `phase`.
std::optional<double> follow_crest(const GainCurve& gain, double phase);

/// The nearest phase below `crest` at which the gain falls to zero or the particle stops getting through.
std::optional<double> find_zero_crossing(const GainCurve& gain, double crest);

/// The amplitude that gives `wanted` to the relative `tolerance`, or at which the gain jumps over it. The
/// search starts at `first` and gives up beyond `greatest`.
std::optional<double> find_amplitude(const GainCurve& gain, double wanted, double tolerance, double first,
                                     double greatest);

}  // namespace hornbeam
