/* The other name by which programs include Boehm's interface. */
#include "../gc.h"
