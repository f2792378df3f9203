#!/usr/bin/perl
# Compiles and runs each block of C in the docs that has a main function. An `output` block straight
# after one is what it must print. Then it follows the walk-through in docs/profiling.md.
use strict;
use warnings;
use lib 'test/docs';
use Cwd 'abs_path';
use Docs;
use File::Temp 'tempdir';
use Test::More;

my $build = abs_path($ENV{BUILD} // 'build');
my %text = map { $_ => slurp($_) } pages();
my $compile = "cc -O2 -Wall -Wextra -Werror -I'$build/include'";
my $link = "-L'$build' -Wl,-rpath,'$build' -lbrink -pthread";
my $scratch = tempdir(CLEANUP => 1);
chdir $scratch or die "cannot enter $scratch: $!\n";
delete $ENV{BRINK_OPTIONS};

# Returns what the command printed, and then what it printed on standard error.
sub succeeds {
    my ($name, $command) = @_;
    my $output = qx{($command) 2>errors};
    is($?, 0, $name) or diag(slurp('errors'));
    return ($output, slurp('errors'));
}

my $examples = 0;
for my $page (sort keys %text) {
    while ($text{$page} =~ /^```c\n(.*?)^```\n(?:\n```output\n(.*?)^```\n)?/gms) {
        my ($source, $wanted) = ($1, $2);
        my $name = "$page:" . (1 + substr($text{$page}, 0, $-[1]) =~ tr/\n//);
        next if $source !~ /\bmain\(/;
        $examples++;
        spew('example.c', $source);
        unlink 'example';
        succeeds("$name compiles", "$compile example.c $link -o example");
        # An example that breaks a rule would seldom show it without the second. Those with no
        # output are too large for it.
        for my $options ('', defined $wanted ? 'stress=50,verify=1' : ()) {
            my ($output) = succeeds("$name runs $options", "BRINK_OPTIONS=$options ./example");
            is($output, $wanted, "$name prints what the page says") if defined $wanted;
        }
    }
}
cmp_ok($examples, '>=', 12, 'the examples were found');

my ($walk_through) = $text{'docs/profiling.md'} =~ /(.*)^The rest of this page/ms;
spew('index.c', $walk_through =~ /^```c\n(.*?)^```/ms);
my @steps = map { s/\$\(pkg-config[^)]*\)/-I'$build\/include' $link/gr }
    $walk_through =~ /^```sh\n(.*?)^```/gms;
my ($plain, $table) = succeeds('the walk-through profiles', shift @steps);

# Ages and copied bytes depend on when collections fall, so only the rest has to be as shown.
sub steady {
    my ($report) = @_;
    return $report =~ s/^(brink: . +[\d.]+ +\d+ +\d+)(?: +[\d.]+){4}/$1/gmr;
}
is(steady($table), steady($walk_through =~ /^```text\n(.*?)^```/ms), 'the table is as shown');

my ($promoted) = $plain =~ /promoted (\d+)/;
cmp_ok($promoted, '>', 1000, 'the list is promoted');
is(scalar @steps, 2, 'it pretenures in two ways');
spew('format.profile', $text{'docs/options.md'} =~ /^```profile\n(.*?)^```/ms);
for my $step (@steps, 'BRINK_OPTIONS=pretenure=format.profile ./index') {
    my ($output, $errors) = succeeds('it pretenures', $step);
    is($errors, '', 'with no warning');
    cmp_ok(($output =~ /promoted (\d+)/)[0], '<', $promoted / 100, 'next to nothing is promoted');
}

chdir '/';
done_testing();
