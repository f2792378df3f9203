/* BRINK_IMPL_EACH(f, a, b, items..., ~) is f(a, b, item, number) for up to 64 items. The chain is
 * spelt out because a recursive form buries a compile error under pages of expansion notes. */
#ifndef BRINK_EACH_H
#define BRINK_EACH_H

/* clang-format off */

#define BRINK_IMPL_JOIN(a, b) BRINK_IMPL_JOIN_NOW(a, b)
#define BRINK_IMPL_JOIN_NOW(a, b) a##b

/* The second argument, counted after expansion: a first one that expands to `~, x` makes it x. */
#define BRINK_IMPL_SECOND(...) BRINK_IMPL_SECOND_NOW(__VA_ARGS__)
#define BRINK_IMPL_SECOND_NOW(first, second, ...) second

#define BRINK_IMPL_EACH(f, a, b, ...) \
    BRINK_IMPL_JOIN(BRINK_IMPL_EACH_, BRINK_IMPL_LENGTH(__VA_ARGS__))(f, a, b, __VA_ARGS__)

#define BRINK_IMPL_LENGTH(...) BRINK_IMPL_PICK(__VA_ARGS__, \
    64, 63, 62, 61, 60, 59, 58, 57, 56, 55, 54, 53, 52, 51, 50, 49, 48, 47, 46, 45, 44, 43, \
    42, 41, 40, 39, 38, 37, 36, 35, 34, 33, 32, 31, 30, 29, 28, 27, 26, 25, 24, 23, 22, 21, \
    20, 19, 18, 17, 16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0, ~)
#define BRINK_IMPL_PICK( \
    x0, x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16, x17, x18, x19, \
    x20, x21, x22, x23, x24, x25, x26, x27, x28, x29, x30, x31, x32, x33, x34, x35, x36, x37, \
    x38, x39, x40, x41, x42, x43, x44, x45, x46, x47, x48, x49, x50, x51, x52, x53, x54, x55, \
    x56, x57, x58, x59, x60, x61, x62, x63, x64, n, ...) n

#define BRINK_IMPL_EACH_0(f, a, b, end)
#define BRINK_IMPL_EACH_1(f, a, b, x, ...) f(a, b, x, 1) BRINK_IMPL_EACH_0(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_2(f, a, b, x, ...) f(a, b, x, 2) BRINK_IMPL_EACH_1(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_3(f, a, b, x, ...) f(a, b, x, 3) BRINK_IMPL_EACH_2(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_4(f, a, b, x, ...) f(a, b, x, 4) BRINK_IMPL_EACH_3(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_5(f, a, b, x, ...) f(a, b, x, 5) BRINK_IMPL_EACH_4(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_6(f, a, b, x, ...) f(a, b, x, 6) BRINK_IMPL_EACH_5(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_7(f, a, b, x, ...) f(a, b, x, 7) BRINK_IMPL_EACH_6(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_8(f, a, b, x, ...) f(a, b, x, 8) BRINK_IMPL_EACH_7(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_9(f, a, b, x, ...) f(a, b, x, 9) BRINK_IMPL_EACH_8(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_10(f, a, b, x, ...) f(a, b, x, 10) BRINK_IMPL_EACH_9(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_11(f, a, b, x, ...) f(a, b, x, 11) BRINK_IMPL_EACH_10(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_12(f, a, b, x, ...) f(a, b, x, 12) BRINK_IMPL_EACH_11(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_13(f, a, b, x, ...) f(a, b, x, 13) BRINK_IMPL_EACH_12(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_14(f, a, b, x, ...) f(a, b, x, 14) BRINK_IMPL_EACH_13(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_15(f, a, b, x, ...) f(a, b, x, 15) BRINK_IMPL_EACH_14(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_16(f, a, b, x, ...) f(a, b, x, 16) BRINK_IMPL_EACH_15(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_17(f, a, b, x, ...) f(a, b, x, 17) BRINK_IMPL_EACH_16(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_18(f, a, b, x, ...) f(a, b, x, 18) BRINK_IMPL_EACH_17(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_19(f, a, b, x, ...) f(a, b, x, 19) BRINK_IMPL_EACH_18(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_20(f, a, b, x, ...) f(a, b, x, 20) BRINK_IMPL_EACH_19(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_21(f, a, b, x, ...) f(a, b, x, 21) BRINK_IMPL_EACH_20(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_22(f, a, b, x, ...) f(a, b, x, 22) BRINK_IMPL_EACH_21(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_23(f, a, b, x, ...) f(a, b, x, 23) BRINK_IMPL_EACH_22(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_24(f, a, b, x, ...) f(a, b, x, 24) BRINK_IMPL_EACH_23(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_25(f, a, b, x, ...) f(a, b, x, 25) BRINK_IMPL_EACH_24(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_26(f, a, b, x, ...) f(a, b, x, 26) BRINK_IMPL_EACH_25(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_27(f, a, b, x, ...) f(a, b, x, 27) BRINK_IMPL_EACH_26(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_28(f, a, b, x, ...) f(a, b, x, 28) BRINK_IMPL_EACH_27(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_29(f, a, b, x, ...) f(a, b, x, 29) BRINK_IMPL_EACH_28(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_30(f, a, b, x, ...) f(a, b, x, 30) BRINK_IMPL_EACH_29(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_31(f, a, b, x, ...) f(a, b, x, 31) BRINK_IMPL_EACH_30(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_32(f, a, b, x, ...) f(a, b, x, 32) BRINK_IMPL_EACH_31(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_33(f, a, b, x, ...) f(a, b, x, 33) BRINK_IMPL_EACH_32(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_34(f, a, b, x, ...) f(a, b, x, 34) BRINK_IMPL_EACH_33(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_35(f, a, b, x, ...) f(a, b, x, 35) BRINK_IMPL_EACH_34(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_36(f, a, b, x, ...) f(a, b, x, 36) BRINK_IMPL_EACH_35(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_37(f, a, b, x, ...) f(a, b, x, 37) BRINK_IMPL_EACH_36(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_38(f, a, b, x, ...) f(a, b, x, 38) BRINK_IMPL_EACH_37(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_39(f, a, b, x, ...) f(a, b, x, 39) BRINK_IMPL_EACH_38(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_40(f, a, b, x, ...) f(a, b, x, 40) BRINK_IMPL_EACH_39(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_41(f, a, b, x, ...) f(a, b, x, 41) BRINK_IMPL_EACH_40(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_42(f, a, b, x, ...) f(a, b, x, 42) BRINK_IMPL_EACH_41(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_43(f, a, b, x, ...) f(a, b, x, 43) BRINK_IMPL_EACH_42(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_44(f, a, b, x, ...) f(a, b, x, 44) BRINK_IMPL_EACH_43(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_45(f, a, b, x, ...) f(a, b, x, 45) BRINK_IMPL_EACH_44(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_46(f, a, b, x, ...) f(a, b, x, 46) BRINK_IMPL_EACH_45(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_47(f, a, b, x, ...) f(a, b, x, 47) BRINK_IMPL_EACH_46(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_48(f, a, b, x, ...) f(a, b, x, 48) BRINK_IMPL_EACH_47(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_49(f, a, b, x, ...) f(a, b, x, 49) BRINK_IMPL_EACH_48(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_50(f, a, b, x, ...) f(a, b, x, 50) BRINK_IMPL_EACH_49(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_51(f, a, b, x, ...) f(a, b, x, 51) BRINK_IMPL_EACH_50(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_52(f, a, b, x, ...) f(a, b, x, 52) BRINK_IMPL_EACH_51(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_53(f, a, b, x, ...) f(a, b, x, 53) BRINK_IMPL_EACH_52(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_54(f, a, b, x, ...) f(a, b, x, 54) BRINK_IMPL_EACH_53(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_55(f, a, b, x, ...) f(a, b, x, 55) BRINK_IMPL_EACH_54(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_56(f, a, b, x, ...) f(a, b, x, 56) BRINK_IMPL_EACH_55(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_57(f, a, b, x, ...) f(a, b, x, 57) BRINK_IMPL_EACH_56(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_58(f, a, b, x, ...) f(a, b, x, 58) BRINK_IMPL_EACH_57(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_59(f, a, b, x, ...) f(a, b, x, 59) BRINK_IMPL_EACH_58(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_60(f, a, b, x, ...) f(a, b, x, 60) BRINK_IMPL_EACH_59(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_61(f, a, b, x, ...) f(a, b, x, 61) BRINK_IMPL_EACH_60(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_62(f, a, b, x, ...) f(a, b, x, 62) BRINK_IMPL_EACH_61(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_63(f, a, b, x, ...) f(a, b, x, 63) BRINK_IMPL_EACH_62(f, a, b, __VA_ARGS__)
#define BRINK_IMPL_EACH_64(f, a, b, x, ...) f(a, b, x, 64) BRINK_IMPL_EACH_63(f, a, b, __VA_ARGS__)

/* clang-format on */

#endif
