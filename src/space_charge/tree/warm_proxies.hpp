#pragma once

#include <span>

#include "space_charge/tree/source_tree.hpp"

namespace hornbeam::space_charge {

/// What the upward pass leaves of a cluster whose momenta scatter too much for plain proxies.
struct WarmCluster {
  Covariance scatter;      ///< of the momenta about their fit
  DegreeErrors by_degree;  ///< of interpolation in position
  double gross_charge = 0;
  double effective_count = 0;
};

/// Gives such clusters several streams of proxies, where that pays. The kernel is then interpolated in the
/// momentum's residual about the fit as well as in position, and each stream has the residual of one node.
/// `clusters` has an entry for each of the tree's, without charge for those that need none.
void make_warm_proxies(SourceTree& tree, std::span<const WarmCluster> clusters, const PairLaw& law,
                       const ErrorBudget& budget);

}  // namespace hornbeam::space_charge
