// The length- and sex-structured model in TMB, as an assessment scientist would write it.
// It covers what the perch stocks use, and takes the same parameter vector as sca.
#include <TMB.hpp>

template <class Type>
Type logistic(Type x, Type l50, Type slope) {
  return 1 / (1 + exp(-slope * (x - l50)));
}

template <class Type>
Type grow(Type length, Type linf, Type k, Type time) {
  return linf - (linf - length) * exp(-time * k);
}

template <class Type>
Type normal(Type error, Type sd) {
  return error * error / (2 * sd * sd) + log(sd);
}

template <class Type>
Type objective_function<Type>::operator()() {
  PARAMETER_VECTOR(value);
  // Positions in `value`; -1 for none.
  DATA_IVECTOR(recruitment);
  DATA_IMATRIX(initial_abundance);
  DATA_IVECTOR(initial_mortality);
  DATA_IVECTOR(recruit_length);
  DATA_IMATRIX(linf);
  DATA_IMATRIX(k);
  DATA_IARRAY(catchability);
  DATA_IMATRIX(curve_parameters);
  DATA_IMATRIX(curve_of);  // year, fleet

  DATA_INTEGER(n_fisheries);
  DATA_SCALAR(m);
  DATA_VECTOR(years_beyond_free);
  DATA_VECTOR(midpoints);
  DATA_VECTOR(inner_edges);
  DATA_VECTOR(length_cv);
  DATA_VECTOR(weight);
  DATA_VECTOR(timings);
  DATA_IVECTOR(timing_of);
  DATA_IVECTOR(in_biomass);
  DATA_MATRIX(effort);

  // Each row of `*_rows` is year, fleet, sex (2 for both) and, for mean lengths, age.
  DATA_IMATRIX(total_rows);
  DATA_VECTOR(log_total);
  DATA_VECTOR(total_sd);
  DATA_IMATRIX(length_rows);
  DATA_MATRIX(length_counts);
  DATA_SCALAR(length_offset);
  DATA_IMATRIX(age_rows);
  DATA_MATRIX(age_counts);
  DATA_SCALAR(age_offset);
  DATA_IMATRIX(mean_rows);
  DATA_VECTOR(mean_observed);
  DATA_VECTOR(mean_count);
  DATA_VECTOR(walk_sd);

  int Y = effort.rows(), G = effort.cols(), S = 2, A = length_cv.size(), L = midpoints.size();
  int T = timings.size();

  matrix<Type> selectivity(curve_parameters.rows(), L);
  for (int c = 0; c < curve_parameters.rows(); c++)
    for (int l = 0; l < L; l++) {
      auto at = curve_parameters.row(c);
      selectivity(c, l) = logistic(midpoints(l), value(at(0)), value(at(1)));
      if (at(2) >= 0) selectivity(c, l) *= 1 - logistic(midpoints(l), value(at(2)), value(at(3)));
    }

  array<Type> N(Y, S, A), mean_length(Y, S, A), centre(Y, T, S, A);
  array<Type> at_age(Y, G, S, A), at_length(Y, G, S, L), summed_length(Y, G, S, A);
  for (int s = 0; s < S; s++)
    for (int a = 1; a < A; a++) {
      N(0, s, a) = value(initial_abundance(s, a - 1)) *
                   exp(-value(initial_mortality(s)) * years_beyond_free(a - 1));
      mean_length(0, s, a) = grow(value(recruit_length(0)), value(linf(0, s)), value(k(0, s)), Type(a));
    }

  // Work that no term needs, such as a closed fishery's, is skipped or dropped from the tape.
  for (int y = 0; y < Y; y++) {
    matrix<Type> F(n_fisheries, L), taken(n_fisheries, L);
    F.setZero();
    for (int l = 0; l < L; l++) {
      for (int f = 0; f < n_fisheries; f++)
        if (effort(y, f) > 0)
          F(f, l) = value(catchability(y, f, 0)) * effort(y, f) * selectivity(curve_of(y, f), l);
      Type z = m + F.col(l).sum();
      taken.col(l) = F.col(l) * ((1 - exp(-z)) / z);
    }
    for (int s = 0; s < S; s++) {
      Type own_linf = value(linf(y + 1, s)), own_k = value(k(y + 1, s));
      N(y, s, 0) = value(recruitment(y)) / S;
      mean_length(y, s, 0) = value(recruit_length(y));
      vector<Type> survivors(A), grown(A);
      for (int a = 0; a < A; a++) {
        matrix<Type> p(T, L);
        for (int t = 0; t < T; t++) {
          Type mean = centre(y, t, s, a) = grow(mean_length(y, s, a), own_linf, own_k, timings(t));
          Type scale = 1 / (length_cv(a) * mean), below = 0;
          for (int l = 0; l < L; l++) {
            Type next = l < L - 1 ? pnorm((inner_edges(l) - mean) * scale) : Type(1);
            p(t, l) = next - below;
            below = next;
          }
        }
        Type z = m;
        for (int f = 0; f < n_fisheries; f++)
          if (effort(y, f) > 0)
            for (int l = 0; l < L; l++) z += p(timing_of(f), l) * F(f, l);
        for (int f = 0; f < G; f++) {
          if (effort(y, f) == 0) continue;
          Type met = N(y, s, a);
          if (f >= n_fisheries) met *= value(catchability(y, f, s)) * exp(-timings(timing_of(f)) * z);
          for (int l = 0; l < L; l++) {
            Type chance = f < n_fisheries ? taken(f, l) : selectivity(curve_of(y, f), l);
            Type fish = met * p(timing_of(f), l) * chance;
            at_age(y, f, s, a) += fish;
            at_length(y, f, s, l) += fish;
            summed_length(y, f, s, a) += fish * midpoints(l);
          }
        }
        survivors(a) = N(y, s, a) * exp(-z);
        grown(a) = grow(mean_length(y, s, a), own_linf, own_k, Type(1));
      }
      if (y == Y - 1) continue;
      for (int a = 1; a < A; a++) {
        N(y + 1, s, a) = survivors(a - 1);
        mean_length(y + 1, s, a) = grown(a - 1);
      }
      N(y + 1, s, A - 1) += survivors(A - 1);
      mean_length(y + 1, s, A - 1) = (N(y, s, A - 2) * grown(A - 2) + N(y, s, A - 1) * grown(A - 1)) /
                                (N(y, s, A - 2) + N(y, s, A - 1));
    }
  }

  auto seen = [&](array<Type> &numbers, matrix<int> &rows, int i) {
    vector<Type> fish(numbers.dim(3));
    fish.setZero();
    for (int s = 0; s < S; s++)
      if (rows(i, 2) == s || rows(i, 2) == S)
        for (int b = 0; b < fish.size(); b++) fish(b) += numbers(rows(i, 0), rows(i, 1), s, b);
    return fish;
  };
  auto multinomial = [&](array<Type> &numbers, matrix<int> &rows, matrix<Type> &counts, Type offset) {
    Type sum = 0;
    for (int i = 0; i < rows.rows(); i++) {
      vector<Type> fish = seen(numbers, rows, i);
      Type scale = 1 / fish.sum();
      for (int b = 0; b < fish.size(); b++)
        if (counts(i, b) > 0) sum -= counts(i, b) * log(fish(b) * scale + offset);
    }
    return sum;
  };

  Type objective = multinomial(at_length, length_rows, length_counts, length_offset) +
                   multinomial(at_age, age_rows, age_counts, age_offset);
  for (int i = 0; i < total_rows.rows(); i++) {
    vector<Type> fish = seen(at_length, total_rows, i);
    Type total = in_biomass(total_rows(i, 1)) ? (fish * weight).sum() : fish.sum();
    objective += normal(log_total(i) - log(total), total_sd(i));
  }
  for (int i = 0; i < mean_rows.rows(); i++) {
    int y = mean_rows(i, 0), f = mean_rows(i, 1), s = mean_rows(i, 2), a = mean_rows(i, 3);
    Type sd = length_cv(a) * centre(y, timing_of(f), s, a) / sqrt(mean_count(i));
    objective += normal(mean_observed(i) - summed_length(y, f, s, a) / at_age(y, f, s, a), sd);
  }
  for (int i = 0; i < walk_sd.size(); i++)
    if (walk_sd(i) > 0) objective += normal(log(value(i + 1) / value(i)), walk_sd(i));
  return objective;
}
