// Print draws from the standard library's gamma distribution, for `variatebench check --command`.
//
//   c++ -O2 -std=c++17 -o gamma gamma.cpp
//   ./gamma K N SEED [raw]

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <random>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

int main(int argc, char** argv) {
    const bool raw = argc == 5 && std::strcmp(argv[4], "raw") == 0;
    const double k = argc == 4 || raw ? std::strtod(argv[1], nullptr) : 0;
    if (!(k > 0)) {
        std::fputs("usage: gamma K N SEED [raw], with K > 0\n", stderr);
        return 2;
    }
#ifdef _WIN32
    if (raw) _setmode(_fileno(stdout), _O_BINARY);  // Text mode would rewrite every byte 0x0A.
#endif

    std::mt19937_64 engine(std::strtoull(argv[3], nullptr, 10));
    std::gamma_distribution<double> gamma(k);
    for (long long left = std::strtoll(argv[2], nullptr, 10); left > 0; --left) {
        const double x = gamma(engine);
        if (raw) {
            std::fwrite(&x, sizeof x, 1, stdout);
        } else {
            std::printf("%.17g\n", x);  // Seventeen digits identify a double; std::cout prints six.
        }
    }
    return std::fflush(stdout) == 0 ? 0 : 1;
}
