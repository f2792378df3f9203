#!/usr/bin/perl
# Every public name and option is documented, and the docs name and link to nothing that is gone.
use strict;
use warnings;
use lib 'test/docs';
use Docs;
use File::Basename 'dirname';
use List::Util 'uniq';
use Test::More;

# Compares with the words that a page sets as code.
sub documents {
    my ($page, $what, $at_least, @names) = @_;
    my %is_code = map { $_ => 1 } map { s/^-D//r =~ /\w+/g } slurp($page) =~ /`([^`\n]+)`/g;
    cmp_ok(scalar @names, '>=', $at_least, "the ${what}s were found");
    is_deeply([grep { !$is_code{$_} } @names], [], "$page has every $what");
    return;
}

sub brink_names {
    my ($text) = @_;
    return uniq grep { !/^brink_impl_|^BRINK_IMPL_|_H$/ } $text =~ /(?:\b|(?<=-D))(brink_\w+)/gi;
}

my $header = without_comments('lib/brink.h');
my @public = brink_names(join ' ', map { without_comments($_) } glob 'lib/brink.h lib/brink/*.h');
# These two name the built-in types, and are only ever pasted onto brink_impl_type_.
@public = grep { !/^brink_(bytes|pointer)$/ } @public;
documents('docs/reference.md', 'public name', 80, @public);
documents('docs/reference.md', 'field', 25,
    map { /(\w+);/g } $header =~ /^struct brink_\w+ \{(.*?)^\}/gms);

my @boehm_names = uniq grep { $_ ne 'GC_H' } without_comments('lib/boehm/include/gc.h') =~ /\b(GC_\w+)/g;
documents('docs/boehm.md', 'name in gc.h', 100, @boehm_names);

my $parser = without_comments('lib/config/options.c');
my @options = ($parser =~ /^ +KEY\((\w+),/gm, $parser =~ /\{"(\w+)", &/g,
    ($parser =~ /fault_kind_names\[FAULT_KINDS\] =\s*\{(.*?)\}/s)[0] =~ /"(\w+)"/g);
documents('docs/options.md', 'option', 29, @options);
my %is_option = map { $_ => 1 } @options;
my @rows = map { /`(\w+)`/g } slurp('docs/options.md') =~ /^\|([^|]*)\|/gm;
is_deeply([grep { !$is_option{$_} } @rows], [], 'docs/options.md has no other option');

my %exists = map { $_ => 1 } @public,
    brink_names(join ' ', map { slurp($_) } glob 'lib/*/*.[ch] lib/boehm/include/*.h lib/package/*.py trap/*.[ch] CMakeLists.txt');
for my $page (pages(), 'INSTALL') {
    is_deeply([grep { !$exists{$_} } brink_names(slurp($page))], [], "$page names only what exists");
}

sub anchors {
    my ($page) = @_;
    return map { lc(s/[^\w -]//gr) =~ tr/ /-/r } slurp($page) =~ /^#+ (.*)/gm;
}

sub leads_somewhere {
    my ($page, $link) = @_;
    my ($file, $anchor) = split /#/, $link;
    my $target = $file eq '' ? $page : dirname($page) . "/$file";
    return -e $target && (!defined $anchor || grep { $_ eq $anchor } anchors($target));
}

for my $page (pages()) {
    my @links = grep { !/^\w+:/ } (slurp($page) =~ s/^```.*?^```//gmsr) =~ /\]\(([^)\s]+)\)/g;
    is_deeply([grep { !leads_somewhere($page, $_) } @links], [], "$page has no broken link");
}

done_testing();
