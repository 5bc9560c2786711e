// Simulated annealing, written separately for `exams` and for `teams`.
//
//     g++ -O2 -std=c++17 by_annealing.cpp -o by_annealing
//     ./by_annealing exams|teams FOLDER SECONDS
//
// Prints the best cost, and the number of moves that were evaluated.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <map>
#include <numeric>
#include <random>
#include <sstream>
#include <string>
#include <vector>

using namespace std;
using Rows = vector<vector<string>>;

mt19937_64 rng(1);
double time_limit;
long moves = 0;

// The rows of a CSV file without quotes, after its header.
Rows read_rows(const string &path) {
  ifstream file(path);
  if (!file) {
    fprintf(stderr, "error: cannot read %s\n", path.c_str());
    exit(1);
  }
  Rows rows;
  string line, cell;
  getline(file, line);
  while (getline(file, line)) {
    rows.emplace_back();
    for (stringstream cells(line); getline(cells, cell, ',');) rows.back().push_back(cell);
  }
  return rows;
}

double share_of_time_used() { return clock() / double(CLOCKS_PER_SEC) / time_limit; }

// The Metropolis rule, for a move that changes the cost by `delta`.
bool accept(double delta, double temperature) {
  moves++;
  return delta <= 0 || (rng() >> 11) * 0x1p-53 < exp(-delta / temperature);
}

// For each exam: the other exams that share students with it, each with the number of students.
using Conflicts = vector<vector<pair<int, int>>>;

Conflicts read_conflicts(const string &folder) {
  int exam_count = 0;
  map<int, vector<int>> exams_of_student;
  for (auto &row : read_rows(folder + "/enrolments.csv")) {
    exams_of_student[stoi(row[0])].push_back(stoi(row[1]) - 1);
    exam_count = max(exam_count, stoi(row[1]));
  }
  vector<map<int, int>> shared(exam_count);
  for (auto &[student, exams] : exams_of_student)
    for (int a : exams)
      for (int b : exams)
        if (a != b) shared[a][b]++;
  Conflicts conflicts;
  for (auto &row : shared) conflicts.emplace_back(row.begin(), row.end());
  return conflicts;
}

// A period for each exam, with no clash. The method is min-conflicts with weights.
vector<int> first_timetable(const Conflicts &conflicts, int periods) {
  vector<int> period(conflicts.size()), weight(conflicts.size(), 1);
  for (bool has_clash = true; has_clash;) {
    has_clash = false;
    for (size_t exam = 0; exam < conflicts.size(); exam++) {
      vector<long> penalty(periods);
      for (auto [other, students] : conflicts[exam]) penalty[period[other]] += weight[other];
      if (!penalty[period[exam]]) continue;
      has_clash = true;
      weight[exam]++;
      for (auto &value : penalty) value = value * 64 + rng() % 64;  // Breaks ties at random.
      period[exam] = min_element(penalty.begin(), penalty.end()) - penalty.begin();
    }
  }
  return period;
}

// A move swaps two periods along a Kempe chain, so it never causes a clash.
double anneal_exams(const string &folder) {
  int periods = stoi(read_rows(folder + "/session.csv")[0][1]);
  Conflicts conflicts = read_conflicts(folder);
  int exam_count = conflicts.size();
  vector<int> period = first_timetable(conflicts, periods);
  auto gap_cost = [](int gap) { return gap && abs(gap) <= 5 ? 32 >> abs(gap) : 0; };
  long cost = 0;
  for (int a = 0; a < exam_count; a++)
    for (auto [b, students] : conflicts[a])
      if (a < b) cost += students * gap_cost(period[a] - period[b]);
  long best = cost;
  double first_temperature = 3.0 * cost / exam_count;
  vector<int> chain;
  vector<char> in_chain(exam_count);
  for (double used; (used = share_of_time_used()) < 1;) {
    double temperature = first_temperature * pow(0.001, used);
    for (int step = 0; step < 2000; step++) {
      int start = rng() % exam_count, p = period[start], q = rng() % periods;
      if (p == q) continue;
      long delta = 0;
      chain = {start};
      in_chain[start] = true;
      for (size_t at = 0; at < chain.size(); at++) {
        int exam = chain[at], from = period[exam], to = p + q - from;
        for (auto [other, students] : conflicts[exam]) {
          if (period[other] != to) {
            delta += students * (gap_cost(to - period[other]) - gap_cost(from - period[other]));
          } else if (!in_chain[other]) {
            in_chain[other] = true;
            chain.push_back(other);
          }
        }
      }
      bool accepted = accept(delta, temperature);
      for (int exam : chain) {
        in_chain[exam] = false;
        if (accepted) period[exam] = p + q - period[exam];
      }
      if (accepted) best = min(best, cost += delta);
    }
  }
  return best;
}

// A move swaps two people of different teams.
double anneal_teams(const string &folder) {
  constexpr int TEAMS = 30, SIZE = 5, PEOPLE = TEAMS * SIZE, SKILLS = 3, CODING = 0;
  constexpr int IS_WOMAN = SKILLS;  // The attribute after the skills.
  static int pair_cost[PEOPLE][PEOPLE], attribute[PEOPLE][SKILLS + 1];
  double mean_of_team[SKILLS] = {};
  Rows people = read_rows(folder + "/people.csv");
  for (int person = 0; person < PEOPLE; person++) {
    attribute[person][IS_WOMAN] = people[person][1] == "F";
    for (int skill = 0; skill < SKILLS; skill++) {
      attribute[person][skill] = stoi(people[person][2 + skill]);
      mean_of_team[skill] += attribute[person][skill] / double(TEAMS);
    }
  }
  // Names are P000, P001 and so on. Returns the number of pairs.
  auto read_pairs = [&](const string &name, int cost_if_together) {
    Rows pairs = read_rows(folder + name);
    for (auto &row : pairs) {
      int a = stoi(row[0].substr(1)), b = stoi(row[1].substr(1));
      pair_cost[a][b] = pair_cost[b][a] = cost_if_together;
    }
    return pairs.size();
  };
  // Every pair of friends is charged 3 here, and the 3 is subtracted again if they share a team.
  double cost = 3.0 * read_pairs("/friends.csv", -3);
  read_pairs("/enemies.csv", 1000);
  vector<int> seat(PEOPLE);  // Each SIZE consecutive seats are a team.
  iota(seat.begin(), seat.end(), 0);
  auto team_cost = [&](int team) {
    int *member = &seat[SIZE * team], total[SKILLS + 1] = {}, has_coder = 0;
    double sum = 0;
    for (int i = 0; i < SIZE; i++) {
      has_coder |= attribute[member[i]][CODING] >= 4;
      for (int k = 0; k <= SKILLS; k++) total[k] += attribute[member[i]][k];
      for (int j = 0; j < i; j++) sum += pair_cost[member[i]][member[j]];
    }
    for (int skill = 0; skill < SKILLS; skill++) sum += abs(total[skill] - mean_of_team[skill]);
    return sum + 10 * (total[IS_WOMAN] < 2 || total[IS_WOMAN] > 3) + 5 * !has_coder;
  };
  for (int team = 0; team < TEAMS; team++) cost += team_cost(team);
  double best = cost;
  for (double used; (used = share_of_time_used()) < 1;) {
    double temperature = 1.5 * pow(0.15, used);
    for (int step = 0; step < 20000; step++) {
      int a = rng() % PEOPLE, b = rng() % PEOPLE;
      if (a / SIZE == b / SIZE) continue;
      double delta = -team_cost(a / SIZE) - team_cost(b / SIZE);
      swap(seat[a], seat[b]);
      delta += team_cost(a / SIZE) + team_cost(b / SIZE);
      if (accept(delta, temperature)) best = min(best, cost += delta);
      else swap(seat[a], seat[b]);
    }
  }
  return best;
}

int main(int count, char **arguments) {
  string family = count == 4 ? arguments[1] : "";
  if (family != "exams" && family != "teams") {
    fprintf(stderr, "usage: by_annealing exams|teams FOLDER SECONDS\n");
    return 2;
  }
  time_limit = atof(arguments[3]);
  double best = family == "exams" ? anneal_exams(arguments[2]) : anneal_teams(arguments[2]);
  printf("cost %.2f\nmoves %ld\n", best, moves);
}
