// The release. CMakeLists.txt reads it from here.
#ifndef SIM_BASE_VERSION_H
#define SIM_BASE_VERSION_H

#define BLINKSIM_VERSION "0.1.0"

#endif
