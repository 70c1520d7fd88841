// The state-space model of North Sea cod in TMB, as an assessment scientist would write it.
// Log numbers and log F are the random effects, by age and year. The first year has no density.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(m);  // age, year
  DATA_MATRIX(weight);
  DATA_MATRIX(maturity);
  DATA_IVECTOR(f_sd_of);  // by age
  DATA_IVECTOR(fbar_ages);
  DATA_VECTOR(log_observed);  // this and the rest: by observation
  DATA_IVECTOR(year);
  DATA_IVECTOR(age);
  DATA_VECTOR(timing);
  DATA_IVECTOR(q_of);           // -1 for a catch
  DATA_IVECTOR(multiplier_of);  // -1 if there is none
  DATA_IVECTOR(sd_of);

  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(log_multiplier);
  PARAMETER_VECTOR(log_error_sd);
  PARAMETER(log_recruitment_sd);
  PARAMETER(log_survival_sd);
  PARAMETER_VECTOR(log_f_sd);
  PARAMETER(atanh_rho);
  PARAMETER_ARRAY(log_n);
  PARAMETER_ARRAY(log_f);

  int n_ages = m.rows(), n_years = m.cols(), last = n_ages - 1;
  matrix<Type> f = log_f.matrix().array().exp(), z = f + m;
  Type nll = 0;

  vector<Type> f_sd = exp(log_f_sd)(f_sd_of);
  auto f_step = density::VECSCALE(density::AR1(tanh(atanh_rho)), f_sd);
  Type recruitment_sd = exp(log_recruitment_sd), survival_sd = exp(log_survival_sd);
  for (int y = 1; y < n_years; y++) {
    nll += f_step(vector<Type>(log_f.col(y) - log_f.col(y - 1)));
    nll -= dnorm(log_n(0, y), log_n(0, y - 1), recruitment_sd, true);
    for (int a = 1; a < n_ages; a++) {
      Type expected = log_n(a - 1, y - 1) - z(a - 1, y - 1);
      if (a == last) expected = log(exp(expected) + exp(log_n(a, y - 1) - z(a, y - 1)));
      nll -= dnorm(log_n(a, y), expected, survival_sd, true);
    }
  }

  vector<Type> error_sd = exp(log_error_sd);
  for (int i = 0; i < log_observed.size(); i++) {
    int a = age(i), y = year(i);
    Type expected = log_n(a, y);
    if (q_of(i) >= 0) {
      expected += log_q(q_of(i)) - timing(i) * z(a, y);
    } else {
      expected += log_f(a, y) - log(z(a, y)) + log(1 - exp(-z(a, y)));
      if (multiplier_of(i) >= 0) expected -= log_multiplier(multiplier_of(i));
    }
    nll -= dnorm(log_observed(i), expected, error_sd(sd_of(i)), true);
  }

  vector<Type> log_ssb(n_years), log_fbar(n_years), log_recruitment(n_years);
  for (int y = 0; y < n_years; y++) {
    Type ssb = 0, total_f = 0;
    for (int a = 0; a < n_ages; a++) ssb += exp(log_n(a, y)) * maturity(a, y) * weight(a, y);
    for (int i = 0; i < fbar_ages.size(); i++) total_f += f(fbar_ages(i), y);
    log_ssb(y) = log(ssb);
    log_fbar(y) = log(total_f / Type(fbar_ages.size()));
    log_recruitment(y) = log_n(0, y);
  }
  ADREPORT(log_ssb);
  ADREPORT(log_fbar);
  ADREPORT(log_recruitment);
  return nll;
}
