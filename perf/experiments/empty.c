/* The baseline for start-up costs. */
int main(void)
{
    return 0;
}
