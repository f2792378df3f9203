#!/usr/bin/perl
# Every message is documented. A message is any string of three words or more in the library, but
# for those of its own assertions. What follows a semicolon is advice, which the docs may reword.
use strict;
use warnings;
use lib 'test/docs';
use Docs;
use List::Util 'uniq';
use Test::More;

my $string = qr/"(?:\\.|[^"\\])*"/;
my $parentheses = qr/(\((?:$string|[^()"]|(?-1))*\))/;

# A macro or a stringified argument next to a string counts as one more conversion.
sub messages {
    my ($path) = @_;
    my $source = without_comments($path) =~ s/^#pragma .*//gmr =~ s/\b(?:REQUIRE|_Static_assert|__asm__ volatile)$parentheses//gr;
    my @messages;
    for my $run ($source =~ /($string(?:\s*(?:$string|#\w+|[A-Z]\w+))*)/g) {
        my $format = join '', map { /^"(.*)"$/s ? $1 : /^PRI/ ? 'u' : '%s' } $run =~ /$string|#?\w+/g;
        $format = $format =~ s/\\n/ /gr =~ s/\\(.)/$1/gr =~ s/^(brink:|#)//r =~ s/;.*//r;
        $format =~ s/(?:0x)?%(%|[-\d.*]*[hlz]*[a-z])/$1 eq '%' ? '%' : "\0"/ge;
        push @messages, $format if (() = $format =~ /(?:^|(?<= ))[A-Za-z][\w']*/g) >= 3;
    }
    return @messages;
}

sub pattern {
    my ($message) = @_;
    return join '.{0,60}', map { quotemeta s/\s+/ /gr =~ s/^ | $//gr } split /\0/, $message;
}

sub prose {
    return join ' ', map { slurp("docs/$_.md") =~ s/\s+/ /gr } @_;
}

# Reports and the forms of values are on the pages that explain them.
my %also_in = (
    'lib/boehm/' => 'boehm',
    'lib/identity/finalizers.c' => 'boehm',
    'lib/runtime/attachments.c' => 'boehm',
    'lib/runtime/gc_support.c' => 'boehm',
    'lib/config/' => 'options',
    'lib/observe/' => 'profiling',
    'lib/observe/profile_output.c' => 'options',
    'lib/check/fault_sweep.c' => 'fault-injection',
);

my $total = 0;
for my $path (glob 'lib/*/*.[ch] lib/boehm/include/*.h trap/*.[ch]') {
    my @messages = uniq messages($path) or next;
    my @pages = ('errors', map { $also_in{$_} } grep { index($path, $_) == 0 } keys %also_in);
    my $prose = prose(@pages);
    my @missing = grep { my $pattern = pattern($_); $prose !~ /$pattern/ } @messages;
    ok(!@missing, "the messages of $path are documented");
    diag('not in docs/errors.md: ', s/\0/.../gr) for @missing;
    $total += @messages;
}
cmp_ok($total, '>=', 100, 'the messages were found');

done_testing();
