"""Every tolerance and effort limit of the kernels, with its reason.

They are relative unless they say otherwise. The sizes at which a call is refused are in
`gsp.limits`, where users may raise them.
"""

import sys

EPS = sys.float_info.epsilon

# What we promise
ACCURACY = 1e-6  # the error that a result may have without a warning
SHAKY = 1e-3  # from this error bound on, the leading digits of a prediction are in doubt
BESIDE_NOISE = 0.1  # rounding of this size beside the noise's error changes that by under 1 %

# The range of floating point
TINY = 1e-300  # near the smallest normal number: below it, digits are lost
TINY_PIVOT = 1e-200  # stands in for a zero pivot; its inverse is huge but leaves room to multiply
HUGE = 1e100  # a recurrence is scaled down from here, while its products still fit
MOST_DECADES = 150  # of growth or decay, because variances are its square
SORTING_BITS = 32  # kept when sorting, so that values equal but for rounding tie on all machines
SEARCH_BITS = 24  # the same for errors of whole plans, which come from longer computations

# Zero but for rounding
LAST_BITS = 8 * EPS  # what a few operations on one number can leave
ENTRY_ROUNDING = 4 * EPS  # in one entry of a signal that is a short sum of eigenvectors
RESIDUAL_MARGIN = 2  # a measured residual is itself rounded, so count it twice
MISFIT_MARGIN = 4  # a misfit of up to this many rounding units is no sign of noise
REAL_INPUT = 16 * EPS  # the imaginary part that summing conjugate pairs leaves in a signal
REAL_RESULT = 1e-9  # and in a result, after a solve has magnified that
BLIND = 1e-11  # an eigenvector entry or a column: eigensolvers leave up to 1e-13 on small gaps
FAINT = 100  # rounding units: a direction this weak may be nothing but rounding

# Eigenvalues
TIE = 1e-10  # closer than this they count as repeated: their eigenvectors keep under six digits
EQUAL = 256 * EPS  # and closer than this, their eigenvectors can be mixed at no cost
SAME_KEY = 16 * EQUAL  # what a solver leaves between equal moduli, or in an eigenspace's residual
SAME_PEAK = 1e-6  # entries this close to an eigenvector's largest tie for fixing its sign
MAX_SKEW = 1e7  # rounding turns a Jordan block into eigenvectors of condition 1/√eps or worse
MENDABLE_NODES = 2000  # up to here, an SVD for each repeated eigenvalue takes only seconds
SYMMETRIC_BYTES, GENERAL_BYTES = 48, 112  # for each entry of a dense decomposition, with copies

# The Chebyshev interval
INTERVAL_MARGIN = 1 / 101  # about 1 %, and no round number, lest an end fall on the grid
INTERVAL_GRID = 1 / 199  # ends are rounded outwards to a power of two below this, on all machines
INTERVAL_SLACK = 1e-14  # lets an interval through that holds the spectrum but for rounding

# The sparse eigensolver
SMALL_GRAPH = 1000  # up to this many nodes, a full decomposition is as fast as a partial one
PARTIAL_SHARE = 0.1  # and so it is for a band of more than this share of the frequencies
SYMMETRIC_COST, GENERAL_COST = 0.2, 1.0  # × N³: a dense decomposition, in sparse multiplications
STEP_PER_NODE, STEP_OVERHEAD = 40, 30_000  # what ARPACK and Python add to each product, likewise
RESTARTS, DIRECTED_RESTARTS = 3000, 500  # what has not converged by then hardly ever does
LANCZOS = 1e-15  # a few eps, since the residuals go into the error bound
ROUGH_LANCZOS = 1e-4  # enough for the spectrum's ends, well within INTERVAL_MARGIN
ARNOLDI_WIDTH = 40  # at least this many vectors, since complex eigenvalues crowd in rings
BOUND_STEPS = 8  # of the power method that tightens Gershgorin's bound; later ones gain little
BOUND_DAMPING = 0.1  # keeps that method's weights positive, and stops it swinging
NEARLY_REGULAR = 0.95  # the mean row sum over the largest: from here the bound is a good pole
MESH_WIDTH = 8  # times √N: planar graphs reorder to a narrower band, and expanders to a wider
NEAR_EDGE = 1e-6  # an eigenvalue this close to a band's last one may be a copy of it
RITZ_SLACK = 1e-8  # a Ritz value this close to that edge is not going to clear it
MISSED_COPY = 300  # a random start has this many times less than usual of a vector once in 400

# Rank in exact arithmetic
AGREEMENT = 0.1  # a pivot is real if it moves less than this when the data move by their errors
PERTURBED_COPIES = 2  # one agrees by chance once in a thousand times; two, once in a million
PERTURBATION = 10  # times an eigenvector's drift, so that it outweighs the true error
EXACT_DIGITS = 40, 4  # and more for each frequency: a Vandermonde matrix loses a few a column
EXACT_WORK = 3e6  # multiplications in high precision: about ten seconds

# Noise
NOISE_CUTOFF = 1e-13  # directions of a factor that are this much weaker are rounding
MATRIX_CUTOFF = 1e-6  # the same for a singular covariance, which holds half its factor's digits
NOT_COVARIANCE = 1e-8  # asymmetry or a negative eigenvalue beyond this is no rounding
NOISE_FLOOR = 1e-12  # added before whitening, which makes any covariance invertible

# Identification
QUICK_SEARCH = 500_000  # supports that "auto" will try: a second or two
MOST_TERMS = 128  # where the search for an unknown sparsity ends
COUNTED_TERMS = 30  # supports of more terms are not counted: there are too many already
PENCIL_SAMPLES = 2048  # more would only slow its SVD; the refit uses them all
ACCEPT_CHANCE = 1e-3  # a support is rejected if noise alone leaves its misfit this seldom
WARN_CHANCE = 1e-6  # and draws a warning if this seldom, so that false alarms are rare
L1_CHANCE = 0.05  # ℓ1 may leave the misfit that noise exceeds this often: more would drop terms
RIVAL_CHI2 = 4  # a support must be e² times likelier than the next to count as found
SWAP_GAIN = 0.999  # a swap must cut the misfit to this, or rounding could make it circle
PROBES, PROBE_WORK = 1000, 1e8  # invisible signals to try, and multiplications to spend on them
WEAK_ROW = 1e-9  # orthonormalising a weaker row would lift rounding past the solver's tolerance
SAME_LIKENESS = 1e-9  # columns this close tie in OMP, and the first one wins on all machines
SAME_MISFIT = 1e-6  # likewise in a search, where whitening has magnified the rounding errors
L1_ZERO = 1e-8  # the solver's tolerance: a smaller coefficient is zero
LASSO_ZERO, LASSO_FAINT = 1e-5, 1e-6  # the same beside the largest one, and beside the samples
PATH_POINTS, SEARCH_POINTS = 30, 12  # weights γ for a smooth plot, and for finding a support
PATH_SPAN = 1e-12, 1e-4  # the last γ over the first: within the solver's reach, and well down
PATH_QUANTILE, PATH_END = 0.25, 0.1  # the path ends a decade below a weak column's noise level

# Design
BLOCK = 2_000_000  # numbers in one stack of small problems: 16 MB, and little Python overhead
BLOCK_GROWTH = 4  # blocks grow this fast while we learn how many nodes each one hears
PASSES = 10  # roughly how often a factorisation or a search goes over its numbers
DESIGN_ALLOWANCE = 5  # times MAX_OPERATIONS, since this work runs at the speed of BLAS
MOST_STARTS = 12  # more starts found no better plan on cases small enough to check
START_WORK, REFINE_WORK = 2e9, 3e7  # multiplications to spend on further starts: about a second
START_SPREAD = 0.7  # starts come from this share of the strongest samples; the rest are faint
SHORTLIST = 150  # candidates that are judged exactly, where rank-one updates do not apply
NODE_COST = 100  # setting up one node costs as much as judging this many plans
QUIET_SAMPLE = 1e-6  # an exact sample is given this share of the least variance, to weigh it
KEEPS_RANK = 1e-9  # an exchange that shrinks the information's volume further makes it singular
EXCHANGE_GAIN, COST_GAIN = 1e-7, 1e-9  # the least predicted and actual gain, or it could circle
COST_DIGITS = 8  # costs equal to this many decimals tie, and the first start wins
RELAXATION_SIZE = 5e6  # candidates × K²: the convex solver takes about a minute there
LEAST_SHARE = 1e-12  # of each sample in the relaxation, which keeps the information invertible

# Priors
ALL_MODES = 4000  # up to this many nodes a prior has every frequency: ten seconds, and 130 MB
MODE_NUMBERS, MODE_RANGE = 1e7, (32, 512)  # above, as many smooth patterns as fill 80 MB
FILTER_PASSES, FILTER_DEGREE = 6, 20  # 120 products reach patterns some 50 edges wide
SMOOTHNESS = 1.5  # the Matérn exponent: 1 is harmonic interpolation, and 2 overshoots
WEAK_PARTS = 4, 8  # the 4th eigenvalue over 8 is about the 1st, unless parts hang by a thread
FOLDS = 5  # contiguous blocks of time, so that a held-out day has few neighbours that were seen
FEWEST_SNAPSHOTS = 3  # two to see a variance, and one to check it on
SHRINKAGES = 0.003, 0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 0.7, 0.85, 1.0  # the likelihood is flat between
SCORED_NODES, SCORED_SETS = 32, 8  # about a plan's size: there the prior has to be right
SCORED_SNAPSHOTS = 64  # in each fold; more hardly move the choice
POWER_WINDOW, POWER_WEIGHT = 5, 4  # nearby frequencies' power counts as this many snapshots
FILL_STEPS = 30  # of smoothing into the gaps; a gap a few edges wide has settled by then
PRIOR_FLOOR = 1e-10  # of the prior's deviation: the noise in an "exact" sample, far above rounding
SURPRISE = 25  # the mean χ² of samples five deviations off, which real outliers seldom reach
OVERSHOOT = 100  # an estimate this far above all that the samples show comes from their noise
SCALES = -16, 32, 0.04  # decades of the variance that are tried under noise, in steps of 10 %
CONFIDENCE = 0.975  # Student's error bars are matched to Gauss's at the usual 95 %
LOCAL_FREEDOM = 2  # leaves one node 3 degrees: the fewest at which Student's t has a variance
FREE_VARIANCE = 1e3  # stands for no limit when choosing samples, and costs only six digits
DESIGN_FLOOR = 1e-8  # of a sample's variance: what is left below this is the updates' rounding
PRIOR_GAIN = 1e-4  # an exchange must gain this much more, to outweigh the updates' rounding
EXCHANGE_PASSES = 4  # over all samples: most designs settle sooner, and it bounds the time
CANDIDATES = 200  # observers that `evaluate` tries, and centres that a cost does
WORTHLESS = 10  # at this magnification, 1 % of the energy outside the band drowns the signal

# Graphs from positions
WEAKEST_EDGE = 1e-6  # keeps a remote point joined, where its weights would underflow
EDGE_SIZE = 20  # an edge of a networkx graph takes the memory of this many numbers

# The experiments
KRYLOV_END = 1e-8  # a new Lanczos row this short is rounding: the node has seen all it can
L1_GAP = 1e-6  # a norm this much smaller beats the truth; also the tilt that reveals a tie
L1_TIE = 1e-10  # the tilt lowers the optimum by more than this only if there is a tie
SINGULAR = 1e-12  # of a subset: on the economy, all are below 1e-13 or above 1e-10
FAINT_SUBSET = 1e-4  # rows weaker than this, in energy, are judged beside the strongest row
CACHE_BLOCK = 400_000  # numbers in a stack that should stay in the processor's cache
